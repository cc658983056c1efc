/** Streams a gateway's traffic as events to a CLI command, whose own process sorts and displays them. */
import type { LogFields } from '../foundation/log.js';
import type { Report, Transition } from '../gateway/dialogues/report.js';
import type { NodeSide } from '../gateway/node-side.js';
import { salvageGsup } from '../gsup/codec.js';
import { gsupIn } from '../gsup/ipa.js';
import type { Tapped } from '../socket/taps.js';
import type { SccpVariant } from '../ss7/sccp/address.js';

const M3UA_TRANSFER_CLASS = 1;

export type TrafficEvent =
  /** This event is always sent first. `peers` are the protocols that are spoken to the network. */
  | { readonly kind: 'begun'; readonly variant: SccpVariant; readonly peers: Tapped['protocol'][] }
  | (Omit<Tapped, 'data'> & {
      readonly kind: 'message';
      readonly time: number;
      readonly base64: string;
    })
  | { readonly kind: 'opened'; readonly imsi: string; readonly transactionId: string }
  | { readonly kind: 'concluded'; readonly report: Report }
  | { readonly kind: 'refused'; readonly reason: string; readonly fields: LogFields }
  | { readonly kind: 'transition'; readonly time: number; readonly transition: Transition }
  /** `count` events were dropped because the command read too slowly. */
  | { readonly kind: 'lost'; readonly count: number };

/** A sink delivers events to a CLI command. */
export interface Sink<Item> {
  /** Whether the command has a large backlog of unread events. */
  readonly isBehind: boolean;
  send(item: Item): void;
}

/**
 * Returns whether a message may concern an IMSI that starts with `prefix`. Every M3UA transfer message may,
 * because its IMSI is known only from the whole dialogue.
 */
function mayConcern(prefix: string, { protocol, data }: Tapped): boolean {
  if (protocol === 'm3ua') return data[2] === M3UA_TRANSFER_CLASS;
  const payload = gsupIn(data);
  return !!payload && !!salvageGsup(payload)?.imsi.startsWith(prefix);
}

/** Returns a function that ends the watch. */
export function watchTraffic(
  { environment: { clock, taps }, context: { reporter }, settings }: NodeSide,
  prefix: string,
  reply: Sink<TrafficEvent>,
): () => void {
  const { variant, pointCodeBits } = settings.ss7;
  const epoch = clock.date() - clock.now();
  let lost = 0;
  const offer = (event: TrafficEvent): void => {
    if (reply.isBehind) {
      lost++;
      return;
    }
    if (lost > 0) reply.send({ kind: 'lost', count: lost });
    lost = 0;
    reply.send(event);
  };

  const peers: Tapped['protocol'][] = settings.ss7.links.length > 0 ? ['m3ua'] : [];
  if (settings.hlrs.some(({ protocol }) => protocol === 'GSUP')) peers.push('ipa');
  reply.send({ kind: 'begun', variant: { variant, pointCodeBits }, peers });
  const untap = taps?.add((tapped) => {
    if (!mayConcern(prefix, tapped)) return;
    const { data, connection, ...how } = tapped;
    const ends = { local: connection.local, remote: connection.remote };
    const [time, base64] = [epoch + clock.now(), data.toString('base64')];
    offer({ kind: 'message', time, ...how, connection: ends, base64 });
  });
  const unobserve = reporter.observe({
    opened(imsi, transactionId) {
      if (imsi.startsWith(prefix)) offer({ kind: 'opened', imsi, transactionId });
    },
    transitioned(transition) {
      if (transition.imsi.startsWith(prefix))
        offer({ kind: 'transition', time: epoch + clock.now(), transition });
    },
    refused(reason, fields) {
      const isWanted = fields.imsi ? String(fields.imsi).startsWith(prefix) : fields.calling;
      if (isWanted) offer({ kind: 'refused', reason, fields });
    },
    concluded(report) {
      if (report.imsi?.startsWith(prefix)) offer({ kind: 'concluded', report });
    },
  });
  return () => {
    untap?.();
    unobserve();
  };
}
