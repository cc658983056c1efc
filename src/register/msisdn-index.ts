import { digitsOfAddressString } from '../foundation/digits.js';
import { OpenRecords } from './open-records.js';
import { type Entry, keyOf } from './records.js';
import { putOrDelete, type Records } from './store.js';

/** The most IMSIs that are indexed under one MSISDN. Several SIM cards can share a number. */
const MAX_IMSIS = 16;

/** The HLR records are indexed under this node name. No real node has an empty name. */
export const HLR_INDEX_NODE = '';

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
  private readonly listings = new OpenRecords(async (key) => ({
    cards: imsisIn(await this.store.get('msisdns', key)),
    isUnsaved: false,
  }));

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

  /** A listing whose write has failed is written again by the next change, even one that alters nothing. */
  private async change(
    node: string,
    msisdn: string | undefined,
    edit: (cards: string[]) => string[],
  ): Promise<void> {
    if (!msisdn) return;
    const key = keyOf(node, msisdn);
    await this.listings.using(key, async (listing, open) => {
      const before = listing.cards;
      listing.cards = edit(before);
      if (listing.cards !== before || listing.isUnsaved) {
        listing.isUnsaved = false;
        open.lastWrite = this.write(key, listing.cards).catch((error: unknown) => {
          listing.isUnsaved = true;
          throw error;
        });
      }
      await open.lastWrite;
    });
  }

  private write(key: string, cards: readonly string[]): Promise<unknown> {
    const listing = cards.length > 0 ? Buffer.from(cards.join(' ')) : undefined;
    return putOrDelete(this.store, 'msisdns', key, listing);
  }
}
