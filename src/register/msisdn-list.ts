import { digitsOfAddressString } from '../foundation/digits.js';
import { KeyedQueues } from '../foundation/keyed-queues.js';
import { type Entry, keyOf } from './records.js';
import type { Records } from './store.js';

/** Several cards can share one number. */
const MAX_CARDS = 16;

export function msisdnOf(entry: Entry | undefined): string | undefined {
  const msisdn = entry?.subscription?.msisdn;
  return msisdn && digitsOfAddressString(msisdn);
}

export function haveOneMsisdn(one: Entry, other: Entry): boolean {
  const [first, second] = [one.subscription?.msisdn, other.subscription?.msisdn];
  return (!!second && !!first?.equals(second)) || msisdnOf(one) === msisdnOf(other);
}

const cardsIn = (listing: Buffer | undefined): string[] =>
  listing?.toString('latin1').split(' ') ?? [];

/** The IMSIs that have each MSISDN at a node. */
export class MsisdnList {
  /** Whether a card has been left out: its write has failed, or its number has too many. */
  hasGaps = false;
  private readonly changes = new KeyedQueues();

  constructor(private readonly store: Records) {}

  async cards(node: string, msisdn: string): Promise<string[]> {
    return cardsIn(await this.store.get('msisdns', keyOf(node, msisdn)));
  }

  add(node: string, imsi: string, msisdn: string | undefined): Promise<void> {
    return this.change(node, msisdn, (cards) => {
      if (cards.includes(imsi)) return cards;
      this.hasGaps ||= cards.length >= MAX_CARDS;
      return [...cards, imsi].slice(-MAX_CARDS);
    }).catch((error: unknown) => {
      this.hasGaps = true;
      throw error;
    });
  }

  remove(node: string, imsi: string, msisdn: string | undefined): Promise<void> {
    return this.change(node, msisdn, (cards) => cards.filter((card) => card !== imsi));
  }

  /** A change reads and then writes, so it waits until the last change of that number is stored. */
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
    const before = cardsIn(await this.store.get('msisdns', key));
    const cards = edit(before);
    if (cards === before) return;
    await (cards.length > 0
      ? this.store.put('msisdns', key, Buffer.from(cards.join(' ')))
      : this.store.delete('msisdns', key));
  }
}
