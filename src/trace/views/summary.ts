/** For each peer and operation: how often it was asked, in which versions, and how it answered. */
import { columns } from '../../foundation/columns.js';
import { printable } from '../../foundation/text.js';
import { formatAddress, planOf } from '../../ss7/sccp/address.js';
import type { Side, TracedDialogue } from '../dialogues/dialogue.js';
import { type Event, eventsOf, exchangesOf, RESULT } from './exchanges.js';
import type { View } from './view.js';

const MAX_ROWS = 10_000;
const MAX_ERRORS = 64;
const OTHERS = 'all others';

class Tally<Key> extends Map<Key, number> {
  add(key: Key): void {
    this.set(key, (this.get(key) ?? 0) + 1);
  }
}

class Row {
  count = 0;
  results = 0;
  readonly versions = new Tally<number>();
  readonly errors = new Tally<string>();
  /** The answer times in milliseconds, rounded to three digits, which bounds their number. */
  readonly times = new Tally<number>();

  constructor(
    readonly peer: string,
    readonly operation: string,
  ) {}
}

/** A global title that is made from an IMSI names no peer. The point code must do. */
function peerOf({ address, endpoint }: Side, dpc: number | undefined): string {
  if (!address) return endpoint ?? 'unknown';
  const isPeers = address.globalTitle && !planOf(address.globalTitle)?.startsWith('E.21');
  return formatAddress(
    isPeers
      ? { ...address, pointCode: undefined }
      : { ...address, globalTitle: undefined, pointCode: address.pointCode ?? dpc },
  );
}

function answerTimes(times: Tally<number>): Record<string, number> | undefined {
  const sorted = [...times].sort(([a], [b]) => a - b);
  const total = sorted.reduce((sum, [, count]) => sum + count, 0);
  const at = (share: number): number => {
    let seen = 0;
    return sorted.find(([, count]) => (seen += count) >= share * total)?.[0] ?? 0;
  };
  return total === 0 ? undefined : { min: at(0), median: at(0.5), p99: at(0.99), max: at(1) };
}

export class Summary implements View<Event[]> {
  readonly isStreamed = false;
  readonly itemOf = eventsOf;
  private readonly rows = new Map<string, Row>();

  constructor(
    private readonly asJson: boolean,
    private readonly width = Infinity,
  ) {}

  linesOf(dialogue: TracedDialogue, events: Event[][]): string[] {
    const { context = dialogue.impliedContext, contextOid, isMap } = dialogue;
    const version = context?.version ?? (isMap ? Number(contextOid?.split('.').at(-1)) : NaN);
    for (const { asker, dpc, operation, outcome, milliseconds } of exchangesOf(events.flat())) {
      const row = this.rowFor(peerOf(dialogue.seenFrom(asker)[1], dpc), operation);
      row.count++;
      if (version < 16) row.versions.add(version);
      if (milliseconds !== undefined)
        row.times.add(Number(Number(milliseconds.toFixed(3)).toPrecision(3)));
      if (outcome === RESULT) row.results++;
      else if (outcome !== undefined)
        row.errors.add(row.errors.has(outcome) || row.errors.size < MAX_ERRORS ? outcome : OTHERS);
    }
    return [];
  }

  lastLines(): string[] {
    const rows = [...this.rows].sort(([a], [b]) => a.localeCompare(b, 'en')).map(([, row]) => row);
    if (this.asJson) {
      return rows.map(({ versions, errors, times, ...row }) =>
        JSON.stringify({
          ...row,
          versions: Object.fromEntries(versions),
          errors: Object.fromEntries(errors),
          answerMilliseconds: answerTimes(times),
        }),
      );
    }
    const cells = rows.map(({ peer, operation, count, results, versions, errors, times }) => [
      peer,
      operation,
      String(count),
      [...versions]
        .sort(([a], [b]) => b - a)
        .map(([one, n]) => `v${one}${versions.size > 1 ? ` (${n})` : ''}`)
        .join(', '),
      String(results),
      Object.values(answerTimes(times) ?? {}).join(' / '),
      [...errors]
        .sort(([, a], [, b]) => b - a)
        .map(([name, n]) => `${name} (${n})`)
        .join(', '),
    ]);
    const delay = 'Answer, ms: min / median / 99% / max';
    const heading = ['Peer', 'Operation', 'Asked', 'Versions', 'Results', delay, 'Errors'];
    const table = [heading, ...cells].map((row) => row.map(printable));
    return cells.length > 0 ? columns(table, this.width) : [];
  }

  private rowFor(peer: string, operation: string): Row {
    const key = `${peer} ${operation}`;
    let row = this.rows.get(key);
    if (!row && this.rows.size >= MAX_ROWS && peer !== OTHERS) return this.rowFor(OTHERS, OTHERS);
    if (!row) this.rows.set(key, (row = new Row(peer, operation)));
    return row;
  }
}
