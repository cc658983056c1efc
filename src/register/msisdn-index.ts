import { digitsOfAddressString } from '../foundation/digits.js';
import { KeyedQueues } from '../foundation/keyed-queues.js';
import { type Entry, keyOf } from './records.js';
import type { Records } from './store.js';

/** The most IMSIs that are indexed under one MSISDN. Several SIM cards can share a number. */
const MAX_IMSIS = 16;

export function msisdnOf(entry: Entry | undefined): string | undefined {
  const msisdn = entry?.subscription?.msisdn;
  return msisdn && digitsOfAddressString(msisdn);
}

export function haveSameMsisdn(one: Entry, other: Entry): boolean {
  const [first, second] = [one.subscription?.msisdn, other.subscription?.msisdn];
  return (!!second && !!first?.equals(second)) || msisdnOf(one) === msisdnOf(other);
}

const imsisIn = (listing: Buffer | undefined): string[] =>
  listing?.toString('latin1').split(' ') ?? [];

/** An index from a node and an MSISDN to the IMSIs that have that MSISDN there. */
export class MsisdnIndex {
  /** Whether an IMSI is missing from the index, because a write failed or its MSISDN has too many IMSIs. */
  hasGaps = false;
  private readonly changes = new KeyedQueues();

  constructor(private readonly store: Records) {}

  async cards(node: string, msisdn: string): Promise<string[]> {
    return imsisIn(await this.store.get('msisdns', keyOf(node, msisdn)));
  }

  add(node: string, imsi: string, msisdn: string | undefined): Promise<void> {
    return this.change(node, msisdn, (cards) => {
      if (cards.includes(imsi)) return cards;
      this.hasGaps ||= cards.length >= MAX_IMSIS;
      return [...cards, imsi].slice(-MAX_IMSIS);
    }).catch((error: unknown) => {
      this.hasGaps = true;
      throw error;
    });
  }

  remove(node: string, imsi: string, msisdn: string | undefined): Promise<void> {
    return this.change(node, msisdn, (cards) => cards.filter((card) => card !== imsi));
  }

  /** A change is a read-modify-write, so changes to the same MSISDN run one at a time. */
  private async change(
    node: string,
    msisdn: string | undefined,
    edit: (cards: string[]) => string[],
  ): Promise<void> {
    if (!msisdn) return;
    const key = keyOf(node, msisdn);
    await this.changes.run(key, () => this.rewrite(key, edit));
  }

  private async rewrite(key: string, edit: (cards: string[]) => string[]): Promise<void> {
    const before = imsisIn(await this.store.get('msisdns', key));
    const cards = edit(before);
    if (cards === before) return;
    await (cards.length > 0
      ? this.store.put('msisdns', key, Buffer.from(cards.join(' ')))
      : this.store.delete('msisdns', key));
  }
}
