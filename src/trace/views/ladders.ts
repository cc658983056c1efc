/** A ladder for each dialogue, under a heading. */
import { wrapped } from '../../foundation/columns.js';
import { printable } from '../../foundation/text.js';
import { formatAddress } from '../../ss7/sccp/address.js';
import type { TracedDialogue, TracedMessage } from '../dialogues/dialogue.js';
import { drawLadder } from './ladder.js';
import { arrowOf, type Step } from './steps.js';
import type { View } from './view.js';

const KINDS = { gsup: 'GSUP', smpp: 'SMPP', map: 'MAP', m3ua: 'M3UA', scmg: 'SCCP' };
const COPY = { label: 'the same again', fields: {} };
const APPLICATIONS = { map: 'MAP', other: 'TCAP (not MAP)', unknown: 'TCAP (not known to be MAP)' };

const isHeartbeat = ({ label }: Step): boolean => /^BEAT|^enquire_link($|.*_ROK)/.test(label);

export class Ladders implements View<Step> {
  readonly isStreamed = false;

  constructor(
    private readonly showKeys: boolean,
    private readonly width = Infinity,
  ) {}

  itemOf(message: TracedMessage): Step {
    const { from, frame } = message;
    const isCopy = message.protocol === 'tcap' && message.isCopy;
    const arrow = isCopy ? COPY : arrowOf(message, this.showKeys);
    return { from, to: 1 - from, note: String(frame), ...arrow };
  }

  linesOf(dialogue: TracedDialogue, steps: Step[]): string[] {
    const { protocol, application = 'map', contextOid, imsi, sides, origin } = dialogue;
    const context = dialogue.context ?? dialogue.impliedContext;
    const ids = sides.flatMap(({ id }) => id ?? []).join('/');
    const repeated = new Set(steps.filter(isHeartbeat).slice(2));
    const facts = [
      context ? `${context.name} v${context.version}` : contextOid,
      imsi && `IMSI ${imsi}`,
      ids && `transaction ${ids}`,
      origin && `from frame ${origin.frame} of ${printable(origin.file)}`,
      repeated.size > 0 && `without ${repeated.size} further heartbeats`,
    ];
    const kind = protocol === 'tcap' ? APPLICATIONS[application] : KINDS[protocol];
    const title = protocol === 'm3ua' || protocol === 'scmg' ? `${kind} management` : kind;
    const titles = sides.map(
      ({ address, endpoint }, index) =>
        endpoint ?? (address ? formatAddress(address) : index === 0 ? 'A' : 'B'),
    );
    const heading = wrapped(`${title} ${facts.filter(Boolean).join(', ')}`.trimEnd(), this.width);
    const drawn = steps.filter((step) => !repeated.has(step));
    return [...heading, ...drawLadder(titles, drawn, this.width), ''];
  }
}
