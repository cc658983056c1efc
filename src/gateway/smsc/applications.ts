/** The programs that are bound over SMPP: their logins, their submissions, and what they are sent. */
import { createHash, timingSafeEqual } from 'node:crypto';
import QuickLRU from 'quick-lru';
import type { ApplicationSettings } from '../../config/settings.js';
import { sleep } from '../../foundation/clock.js';
import { DecodeError, tryDecode } from '../../foundation/errors.js';
import { TokenBucket } from '../../foundation/token-bucket.js';
import type { SubscriberInfo } from '../../gsup/ctrl.js';
import type { StoredMessage } from '../../register/messages.js';
import {
  dateOfSmppTime,
  decodeSmppMessage,
  ESME,
  type SmppAddress,
  type SmppMessage,
} from '../../smpp/codec.js';
import { SmppSession } from '../../smpp/session.js';
import {
  acknowledgedReferenceIn,
  contentIn,
  deliverSmOf,
  NPI_IMSI,
  smeAddressOf,
  smppAddressOf,
  SmppError,
} from '../../smpp/translation.js';
import { decodeTpdu, isStatusReport } from '../../sms/tpdu.js';
import { type Connection, formatEndpoint } from '../../socket/transport.js';
import { DONE, endingOf, failed, type Outcome } from '../dialogues/outcome.js';
import type { Context } from '../service/context.js';
import type { Forwarder } from './forwarder.js';
import { addressOfNumber, type Intake, type Submission } from './intake.js';
import { nameIn, queueOf } from './queues.js';

const MAX_UNBOUND = 64;
const MAX_SESSIONS = 16;

/** After a wrong password, each bind of that application from that host waits this long, for a minute. */
const [PENALTY, PENALTY_LASTS] = [200, 60_000];

/** The command_status for each refusal. Any other is a temporary failure. */
const STATUS_OF: Partial<Record<string, number>> = {
  unknownRecipient: ESME.RINVDSTADR,
  storeFull: ESME.RMSGQFUL,
  congestion: ESME.RTHROTTLED,
};

/** After these answers to a deliver_sm, the message is sent again. */
const TEMPORARY = [ESME.RSYSERR, ESME.RMSGQFUL, ESME.RTHROTTLED, ESME.RX_T_APPN, ESME.RINVBNDSTS];

/** The two lowest bits of registered_delivery say which receipts are wanted. */
const REPORTS = ['never', 'always', 'onFailure', 'always'] as const;

interface Application {
  settings: ApplicationSettings;
  bucket: TokenBucket;
  readonly sessions: Set<SmppSession>;
}

const digestOf = (password: string, encoding: BufferEncoding): Buffer =>
  createHash('sha256').update(password, encoding).digest();

export class Applications {
  private byName = new Map<string, Application>();
  private readonly unbound = new Set<SmppSession>();
  private readonly wrongAt = new QuickLRU<string, number>({ maxSize: 1_024 });

  constructor(
    private readonly context: Context,
    private readonly intake: Intake,
    private readonly forwarder: Forwarder,
  ) {}

  get status(): { name: string; sessions: number }[] {
    return [...this.byName].map(([name, { sessions }]) => ({ name, sessions: sessions.size }));
  }

  /** The applications that are to get an alert_notification. */
  get listeners(): Application[] {
    return [...this.byName.values()].filter(
      ({ settings, sessions }) => settings.alerts && receiverAmong(sessions),
    );
  }

  /** An application stays bound through a reload, unless it is removed or its password changes. */
  configure(all: readonly ApplicationSettings[]): void {
    const old = this.byName;
    this.byName = new Map();
    for (const settings of all) {
      const kept = old.get(settings.name);
      const base =
        kept?.settings.password === settings.password ? kept : { sessions: new Set<SmppSession>() };
      const bucket = new TokenBucket(this.context.clock, settings.rateLimit);
      this.byName.set(settings.name, Object.assign(base, { settings, bucket }));
    }
    for (const [name, application] of old)
      if (this.byName.get(name) !== application)
        for (const session of application.sessions) session.close('its login has changed');
  }

  closeAll(reason: string): void {
    for (const sessions of [this.unbound, ...[...this.byName.values()].map((one) => one.sessions)])
      for (const session of sessions) session.close(reason);
  }

  accept(connection: Connection): void {
    const { clock, log, reporter, work } = this.context;
    const address = formatEndpoint(connection.remote);
    // The oldest client that has not bound is dropped, so that idle clients cannot lock an application out.
    if (this.unbound.size >= MAX_UNBOUND) {
      reporter.refused('tooManyConnections', { address });
      [...this.unbound][0]?.close('too many connections');
    }
    let application: Application | undefined;
    const session: SmppSession = new SmppSession(connection, clock, {
      bind: async (name, password) => {
        const status = await this.logIn(name, password, connection.remote.host);
        // An unknown system_id is not logged, since it may be a password in the wrong field.
        const known = this.byName.get(name);
        if (status !== ESME.ROK)
          reporter.refused('wrongLogin', { address, application: known?.settings.name });
        else if (this.unbound.delete(session)) (application = known)?.sessions.add(session);
        return status;
      },
      bound: () => {
        log.info({ address, application: application?.settings.name }, 'application bound');
        if (application && session.canReceive)
          this.forwarder.wakeIfWaiting(queueOf('application', application.settings.name), 'ready');
      },
      submit: (body) => {
        const submitting = this.submit(application as Application, body);
        work.track(submitting, 'aside');
        return submitting;
      },
      closed: (reason) => {
        this.unbound.delete(session);
        const fields = { address, application: application?.settings.name, reason };
        if (application?.sessions.delete(session)) log.warn(fields, 'SMPP connection closed');
      },
    });
    this.unbound.add(session);
  }

  async deliver(name: string, message: StoredMessage, tpdu: Buffer): Promise<Outcome<undefined>> {
    const { settings, sessions = [] } = this.byName.get(name) ?? {};
    const session = receiverAmong(sessions);
    if (!session) return failed('notBound');
    const { sender, recipient, number, from } = message;
    const imsi = settings?.namesByImsi && nameIn('imsi', from);
    const isAsDialled = isStatusReport(tpdu) || number === recipient.value;
    const parties = [
      imsi ? imsiAddress(imsi) : smppAddressOf(sender),
      smppAddressOf(isAsDialled ? recipient : addressOfNumber(number)),
    ] as const;
    const status = await session.deliver(
      deliverSmOf(decodeTpdu(tpdu, 'toPhone'), message, parties),
    );
    if (status === ESME.ROK) return DONE;
    if (status === undefined) return failed('notBound', 'the connection has ended');
    const failure = failed('applicationError', `command_status 0x${status.toString(16)}`);
    return TEMPORARY.includes(status) ? failure : { ...failure, keys: ['incomplete'] };
  }

  alert({ imsi, msisdn }: SubscriberInfo, isAvailable: boolean): void {
    for (const { settings, sessions } of this.listeners) {
      const source =
        msisdn && !settings.namesByImsi
          ? smppAddressOf(addressOfNumber(msisdn))
          : imsiAddress(imsi);
      receiverAmong(sessions)?.alert(source, isAvailable);
    }
  }

  private async logIn(name: string, password: string, host: string): Promise<number> {
    const { clock } = this.context;
    const key = `${host} ${name}`;
    if (clock.now() - (this.wrongAt.get(key) ?? -Infinity) < PENALTY_LASTS)
      await sleep(clock, PENALTY);
    const application = this.byName.get(name);
    if (!application) return ESME.RINVSYSID;
    const expected = digestOf(application.settings.password, 'utf8');
    if (timingSafeEqual(digestOf(password, 'latin1'), expected))
      return application.sessions.size < MAX_SESSIONS ? ESME.ROK : ESME.RBINDFAIL;
    this.wrongAt.set(key, clock.now());
    return ESME.RINVPASWD;
  }

  private async submit(
    { settings: { name }, bucket }: Application,
    body: Buffer,
  ): Promise<{ status: number; id?: number }> {
    const { clock, reporter, routeOf } = this.context;
    const startedAt = clock.now();
    const submission =
      bucket.take() && tryDecode(() => this.submissionIn(decodeSmppMessage(body), name));
    const isMalformed = submission instanceof DecodeError;
    const outcome = isMalformed
      ? failed('invalidRequest', submission.message)
      : submission
        ? await this.intake.accept(submission)
        : failed('congestion', 'rate limit');
    const [accepted, failure] = outcome.kind === 'failed' ? [undefined, outcome] : [outcome.value];
    const imsi = accepted && nameIn('imsi', accepted.queue);
    const report = {
      procedure: 'smsc/submit-sm',
      openedBy: 'node',
      node: name,
      hlr: imsi && routeOf(imsi).profile.name,
      imsi,
      messageId: accepted?.id,
      ...endingOf(outcome),
      duration: clock.now() - startedAt,
    } as const;
    reporter.concluded(report, accepted?.number);
    if (isMalformed)
      return { status: submission instanceof SmppError ? submission.status : ESME.RINVCMDLEN };
    const status = failure ? (STATUS_OF[failure.reason] ?? ESME.RSYSERR) : ESME.ROK;
    return { status, id: accepted?.id };
  }

  /** Throws DecodeError. */
  private submissionIn(message: SmppMessage, name: string): Submission {
    const { source, destination, scheduleDeliveryTime, validityPeriod, protocolId } = message;
    const date = this.context.clock.date();
    const sender = source.value === '' ? undefined : smeAddressOf(source);
    if (source.value !== '' && !sender)
      throw new SmppError(ESME.RINVSRCADR, 'its sender fits no short message');
    const recipient = smeAddressOf(destination);
    if (!recipient) throw new SmppError(ESME.RINVDSTADR, 'its recipient is no number');
    if (scheduleDeliveryTime && !(dateOfSmppTime(scheduleDeliveryTime, date) <= date))
      throw new SmppError(ESME.RINVSCHED, 'a later delivery cannot be scheduled');
    const expiresAt = validityPeriod ? dateOfSmppTime(validityPeriod, date) : Infinity;
    if (!(expiresAt >= date))
      throw new SmppError(ESME.RINVEXPIRY, 'its validity is malformed, or over');

    const reference = acknowledgedReferenceIn(message);
    const content =
      reference === undefined ? this.intake.partsOf(contentIn(message), protocolId) : 'report';
    if (!content) throw new SmppError(ESME.RINVMSGLEN, 'its text is too long');
    return {
      from: queueOf('application', name),
      sender,
      recipient,
      isImsi: destination.npi === NPI_IMSI,
      content,
      reference,
      reports: reference === undefined ? REPORTS[message.registeredDelivery & 3] : 'never',
      expiresAt,
    };
  }
}

const imsiAddress = (value: string): SmppAddress => ({ ton: 0, npi: NPI_IMSI, value });

const receiverAmong = (sessions: Iterable<SmppSession>): SmppSession | undefined =>
  [...sessions].find(({ canReceive }) => canReceive);
