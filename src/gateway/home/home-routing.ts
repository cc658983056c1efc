/**
 * Home routing (TS 29.002 §23.3.6, TR 23.840). A service centre that is not trusted gets a correlation id in
 * place of the IMSI, and our own number in place of the serving node. Its message is then relayed.
 */
import { randomInt } from 'node:crypto';
import QuickLRU from 'quick-lru';
import type { MapDialogue } from '../../ss7/map/dialogue.js';
import { type Failed, failed, type Performed } from '../dialogues/outcome.js';
import { type Delivery, isAbsence, MEMORY_FULL } from '../service/delivery.js';
import type { NetworkOperation, OpenDialogue } from '../service/network-operation.js';
import type { Admitted } from '../service/subsystem.js';
import type { HlrResources } from './resources.js';
import type { Sender } from './screening.js';
import { whenUndelivered } from './waiting.js';

/** At least this many of each network's newest ids are kept. */
const MAX_IDS = 65_536;

/** An id begins with the IMSI's first digits, which hold the MCC and the MNC. The others are random. */
const [SHOWN_DIGITS, RANDOM_DIGITS] = [6, 9];

/** The same error answers an expired id, a guess and a real IMSI, so that it gives nothing away. */
const NO_ID: Failed = {
  ...failed('other', 'the IMSI is no correlation id of this sender'),
  refusal: 'untrustedSender',
};

interface Recipient {
  readonly imsi: string;
  readonly msisdn?: string;
}

export class HomeRouting {
  /** The ids of each partner, and of each entry of `serviceCentres`. */
  private readonly ids = new Map<string, QuickLRU<string, Recipient & { until: number }>>();
  /** TS 29.002 §12.9.3: the later messages of a dialogue leave out both addresses. */
  private readonly earlier = new WeakMap<MapDialogue, { to: Recipient; centre: Buffer }>();

  constructor(private readonly context: () => HlrResources) {}

  /** Returns a new id for the subscriber, which only this sender's network can use. */
  idFor({ peer }: Sender, { imsi, msisdn }: Recipient): string {
    const { clock, home } = this.context();
    const ids = this.ids.get(peer.name) ?? new QuickLRU({ maxSize: MAX_IDS });
    this.ids.set(peer.name, ids);
    let id;
    do
      id =
        imsi.slice(0, SHOWN_DIGITS) +
        String(randomInt(10 ** RANDOM_DIGITS)).padStart(RANDOM_DIGITS, '0');
    while (ids.has(id) || id === imsi);
    ids.set(id, { imsi, msisdn, until: clock.now() + home.correlationIdLifetime });
    return id;
  }

  /** Whether a delivery that is addressed to one of our MSCs is for one of our own subscribers. */
  claims(dialogue: MapDialogue, digits = ''): boolean {
    const { routeOf, screening } = this.context();
    if (this.earlier.has(dialogue) || routeOf(digits).source) return true;
    return this.ids.get(screening.senderOn(dialogue.path)?.peer.name ?? '')?.has(digits) ?? false;
  }

  /** Screens an mt-ForwardSM. `digits` stand in its place for the IMSI. */
  admit(operation: NetworkOperation<OpenDialogue>, digits?: string): Admitted | undefined {
    const context = this.context();
    const { dialogue, responder } = operation.incoming;
    const sender = context.screening.senderOn(dialogue.path);
    if (!sender?.peer.bucket.take()) {
      operation.refuse(digits, sender ? 'rateLimit' : 'untrustedSender');
      return undefined;
    }
    const indication = operation.read();
    if (!indication) return undefined;
    const { imsi: named, smRpOa, smRpUi: tpdu, moreMessages } = indication.translated.gsup;
    const earlier = this.earlier.get(dialogue);
    const imsi = named ?? digits;
    const to = named === undefined && earlier ? earlier.to : this.recipientOf(sender, imsi ?? '');
    const centre = smRpOa?.serviceCentre ?? earlier?.centre;
    let delivery: Delivery | undefined;

    const run = async (): Promise<Performed> => {
      if (!to) return NO_ID;
      if (!centre || !tpdu) return failed('incomplete');
      this.earlier.set(dialogue, { to, centre });
      context.reporter.opened(to.imsi, dialogue.peerTransactionId ?? '');
      const staleAt = context.clock.now() + context.timers.delivery / 3;
      const isAwaited = (): boolean => dialogue.isOpen && context.clock.now() <= staleAt;
      delivery = await context.phones.deliver({ imsi: to.imsi, centre, tpdu, isAwaited });
      const { outcome } = delivery;
      // A failure sets its flag, unless the centre is a trusted one, which has no id and reports it itself.
      const isFull = outcome.kind === 'failed' && outcome.keys.includes(MEMORY_FULL);
      const flag = isAbsence(outcome) ? 'mnrf' : isFull && 'mcef';
      const { msisdn } = to;
      if (flag && msisdn !== undefined) {
        const waiting = context.screening.waitingCentreOf(sender, centre);
        await context.records.updateIfRoom(to.imsi, (record) =>
          whenUndelivered({ ...record, msisdn }, [flag], waiting, context.clock.date()),
        );
      }
      responder.staysOpen = outcome.kind === 'success' && moreMessages !== undefined;
      return outcome;
    };
    const subject = (): ReturnType<Admitted['subject']> => ({
      node: delivery?.node ?? '',
      partner: delivery?.partner,
      hlr: to && context.routeOf(to.imsi).profile.name,
      ...(to ?? { imsi }),
    });
    return { indication, run, subject };
  }

  private recipientOf({ peer, isTrusted }: Sender, digits: string): Recipient | undefined {
    const { clock, routeOf } = this.context();
    const found = this.ids.get(peer.name)?.peek(digits);
    if (found && found.until >= clock.now()) return { imsi: found.imsi, msisdn: found.msisdn };
    return isTrusted && routeOf(digits).source ? { imsi: digits } : undefined;
  }
}
