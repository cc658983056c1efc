import type { Clock, Timer } from '../../foundation/clock.js';
import type { Log } from '../../foundation/log.js';
import type { Asp, OwnRequest } from './asp.js';
import { ERROR_NAMES, type ErrorName, type M3uaMessage, offenderOf } from './codec.js';
import type { LinkSettings } from './link-settings.js';
import { REGISTRATION_STATUSES, type RegistrationStatus } from './routing-key.js';

/** After the peer refuses DATA we send none, so we probe again, and then let the refusal expire. */
const AUDITED_AFTER = 15_000;
const LAPSES_AFTER = 2_000;

const KEY_TO_CHANGE: Partial<
  Record<ErrorName, 'trafficMode' | 'routingContext' | 'networkAppearance' | 'aspIdentifier'>
> = {
  unsupportedTrafficModeType: 'trafficMode',
  invalidRoutingContext: 'routingContext',
  noConfiguredAsForAsp: 'routingContext',
  missingParameter: 'routingContext',
  invalidNetworkAppearance: 'networkAppearance',
  aspIdentifierRequired: 'aspIdentifier',
  invalidAspIdentifier: 'aspIdentifier',
};

const WITHOUT_REGISTRATION =
  'whether the peer allows it. If not, remove registerRoutingKey, and have a server prepared there';

const REMEDY_OF_STATUS: Partial<Record<RegistrationStatus, string>> = {
  'invalid DPC': 'ss7.pointCode',
  'invalid network appearance': 'networkAppearance',
  'invalid routing key': 'ss7.pointCode',
  'cannot support unique routing': 'whether another server has our point code',
  'insufficient resources': "the peer's log",
  'unsupported routing key parameter field': 'networkAppearance and trafficMode',
  'unsupported or invalid traffic handling mode': 'trafficMode',
  'routing key change refused': 'whether another server has our point code',
};

export const isOfContext = (name: ErrorName | undefined): boolean =>
  name === 'invalidRoutingContext' || name === 'noConfiguredAsForAsp';

const NEVER_FOR_DATA: readonly (ErrorName | undefined)[] = [
  'destinationStatusUnknown',
  'unsupportedMessageClass',
  'unsupportedMessageType',
];

const nameOf = ({ errorCode = 0 }: M3uaMessage): ErrorName | undefined =>
  ERROR_NAMES.get(errorCode);

/** What the peer of one association will not have, and what the operator can do about it. */
export interface Refusal {
  readonly of: OwnRequest | 'traffic' | 'override';
  readonly error?: ErrorName;
  readonly what: string;
  readonly remedy: string;
}

export const formatRefusal = ({ what, remedy }: Refusal): string => `${what}; check ${remedy}`;

/** Keeps the peer's latest refusal (RFC 4666 §3.8.1) for as long as it holds. */
export class Refusals {
  current: Refusal | undefined;
  /** Whether DATA is the last thing that we have sent and the peer has not answered. */
  isDataOutstanding = false;
  private timer: Timer | undefined;

  constructor(
    private readonly settings: LinkSettings,
    private readonly context: { readonly clock: Clock; readonly log: Log },
    private readonly asp: Pick<Asp, 'routingContext'>,
    /** Sends something that the peer would refuse in the same way. */
    private readonly test: () => void,
  ) {}

  overridden(): void {
    const what = 'another ASP has overridden this one';
    const remedy = 'whether a second gateway, or a probe, is active';
    this.note({ of: 'override', what, remedy }, 'link overridden');
  }

  ofRequest(error: M3uaMessage, request: OwnRequest): void {
    this.note(refusalIn(error, request, this.settings), 'M3UA request refused');
  }

  ofRegistration({ registrationResult }: M3uaMessage): void {
    const { status: code = 1 } = registrationResult ?? {};
    const status = REGISTRATION_STATUSES[code];
    const why = code === 0 ? 'its answer has no context for our key' : (status ?? `status ${code}`);
    const what = `the peer refuses to register our routing key: ${why}`;
    const remedy = (status && REMEDY_OF_STATUS[status]) ?? WITHOUT_REGISTRATION;
    this.note({ of: 'REG_REQ', what, remedy }, 'M3UA request refused');
  }

  /** Takes any ERR that answers no request. */
  ofOther(error: M3uaMessage, isActive: boolean): void {
    const { clock, log } = this.context;
    if (!isActive || !this.refusesTraffic(error)) {
      // A peer is free to refuse audits.
      const isHarmless =
        nameOf(error) === 'destinationStatusUnknown' || offenderOf(error) === 'DAUD';
      const fields = { link: this.settings.name, error: nameOf(error) ?? error.errorCode };
      log[isHarmless ? 'debug' : 'warn'](fields, 'the peer sent an M3UA error');
      return;
    }
    this.note(refusalIn(error, 'traffic', this.settings), 'M3UA traffic refused');
    this.timer = clock.after(AUDITED_AFTER, () => {
      this.timer = clock.after(LAPSES_AFTER, () => this.clear());
      this.test();
    });
  }

  clear(): void {
    this.timer?.cancel();
    this.current = undefined;
  }

  /** Whether our DATA will fare no better than whatever earned this error. */
  private refusesTraffic(error: M3uaMessage): boolean {
    const context = this.asp.routingContext;
    const appearance = this.settings.networkAppearance;
    const name = nameOf(error);
    if (isOfContext(name))
      return context === undefined || (error.routingContexts?.includes(context) ?? true);
    if (name === 'invalidNetworkAppearance')
      return appearance === undefined || (error.networkAppearance ?? appearance) === appearance;
    if (name !== undefined && name === this.current?.error) return true;
    const offender = offenderOf(error);
    if (offender !== undefined) return offender === 'DATA' || offender === 'ASPAC';
    // If that is a wrong guess, the answer to the DATA will show it.
    return this.isDataOutstanding && !NEVER_FOR_DATA.includes(name);
  }

  private note(refusal: Refusal, message: string): void {
    const level = refusal.what === this.current?.what ? 'debug' : 'warn';
    this.context.log[level]({ link: this.settings.name, problem: formatRefusal(refusal) }, message);
    this.timer?.cancel();
    this.current = refusal;
  }
}

function refusalIn(error: M3uaMessage, of: OwnRequest | 'traffic', link: LinkSettings): Refusal {
  const name = nameOf(error);
  const refused =
    of === 'traffic' ? 'our traffic' : of === 'REG_REQ' ? 'to register our routing key' : of;
  const what = `the peer refuses ${refused} with ${name ?? `error ${error.errorCode ?? 0}`}`;
  if (of === 'REG_REQ') return { of, error: name, what, remedy: WITHOUT_REGISTRATION };
  const key = name && KEY_TO_CHANGE[name];
  if (key) return { of, error: name, what, remedy: `${key}, which is ${link[key] ?? 'not set'}` };
  const remedy =
    name === 'refusedManagementBlocking'
      ? 'whether its operator has blocked this ASP'
      : "role and exchange, and the peer's log";
  return { of, error: name, what, remedy };
}
