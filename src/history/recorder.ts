/** Chooses the reports and refusals that belong in the history, and turns them into records. */
import type { Clock } from '../foundation/clock.js';
import { digitsOfAddressString } from '../foundation/digits.js';
import type { LogFields } from '../foundation/log.js';
import type {
  Msisdn,
  Observer,
  Refusal,
  Report,
  SubscriberEvent,
} from '../gateway/dialogues/report.js';
import { isImsi } from '../gateway/service/request.js';
import { isDenial } from '../gsup/causes.js';
import type { HistoryRecord } from './files.js';
import type { HistoryWriter, Share } from './writer.js';

type Kind = SubscriberEvent['event'];
type Facts = Omit<SubscriberEvent, 'event'>;

/** Cancellations, purges at our nodes and changes abroad are reported as events, and need no row here. */
const EVENT_OF_TABLE: Partial<Record<string, Kind>> = {
  'send-auth-info': 'authentication',
  'update-location': 'registration',
  'update-gprs-location': 'registration',
  'insert-subscriber-data': 'change',
  'delete-subscriber-data': 'change',
  'mo-forward-sm': 'message',
  'mt-forward-sm': 'message',
  'provide-roaming-number': 'call',
  'home/send-auth-info': 'authentication',
  'home/update-location': 'registration',
  'home/update-gprs-location': 'registration',
  'home/purge': 'purge',
  'home/send-routing-info-for-sm': 'message',
  'home/mo-forward-sm': 'message',
  'smsc/submit-sm': 'message',
  'smsc/delivery': 'message',
  'smsc/forwarding': 'message',
  'home/send-routing-info': 'call',
};

/** With these outcomes, our HLR has said no to the subscriber, and has not merely failed. */
const OWN_DENIALS = [
  'unknown',
  'notAllowed',
  'barringNotSupported',
  'extension',
  'packetOnly',
  'eps',
  'hlrError',
];

/** A peer chooses these texts, and must not choose the size of a record. */
const MAX_TEXT = 120;

export class HistoryRecorder implements Observer {
  private last = { date: 0, time: '' };

  constructor(
    private readonly writer: HistoryWriter,
    private readonly clock: Clock,
  ) {}

  concluded(report: Report, msisdn?: Msisdn): void {
    const { procedure, imsi, partner, outcome, cause, openedBy, messageId } = report;
    let event = EVENT_OF_TABLE[procedure];
    const isSuccess = outcome === 'success';
    if (!event || !(imsi ?? messageId) || (isSuccess && event === 'authentication')) return;
    if (!isSuccess && (event === 'registration' || event === 'authentication')) {
      const isDenied = partner === undefined ? isDenial(cause ?? 0) : OWN_DENIALS.includes(outcome);
      if (isDenied) event = 'denial';
    }
    // Anybody may send a short message, but only one that is delivered costs the sender any time.
    const isOfAnybody = event === 'message' && openedBy === 'network' && !partner;
    let share: Share = isSuccess || (msisdn && !isOfAnybody) ? 'subscriber' : 'unknown';
    if (!isSuccess && isOfAnybody && (!msisdn || outcome === 'busy')) share = 'stranger';
    this.record(event, report, share, msisdn);
  }

  refused(outcome: Refusal, fields: LogFields): void {
    const { imsi, node, calling, operation: procedure } = fields as Partial<Record<string, string>>;
    if (imsi === undefined || !isImsi(imsi)) return;
    const facts = { imsi, node: node ?? calling, outcome, procedure };
    this.record('refusal', facts, node === undefined ? 'stranger' : 'unknown');
  }

  happened(event: SubscriberEvent): void {
    this.record(event.event, event, 'subscriber');
  }

  private record(event: Kind, facts: Facts, share: Share, msisdn = facts.msisdn): void {
    if (!this.writer.isOn) return;
    const date = this.clock.date();
    if (date !== this.last.date) this.last = { date, time: new Date(date).toISOString() };
    const { imsi, partner, hlr, node, outcome, cause, procedure, messageId, detail, user } = facts;
    const record: HistoryRecord = {
      time: this.last.time,
      event,
      imsi,
      msisdn: typeof msisdn === 'object' ? digitsOfAddressString(msisdn) : msisdn,
      partner: partner === '' ? undefined : partner,
      hlr,
      node: node === '' ? undefined : node?.slice(0, MAX_TEXT),
      outcome,
      cause,
      procedure,
      messageId: messageId?.toString(),
      detail: detail?.slice(0, MAX_TEXT),
      user: user?.slice(0, MAX_TEXT),
    };
    this.writer.write(date, `${JSON.stringify(record)}\n`, share);
  }
}
