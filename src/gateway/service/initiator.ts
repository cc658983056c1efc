import QuickLRU from 'quick-lru';
import type { GatewaySettings, SccpAddressing } from '../../config/settings.js';
import type { Sources } from '../../mapping/translation.js';
import type { HomeFlow, Role } from '../../mapping/vocabulary.js';
import { SSN } from '../../ss7/sccp/address.js';
import type { Path } from '../../ss7/sccp/sccp.js';
import { failure } from '../../ss7/tcap/outcome.js';
import { Addresses } from '../dialogues/addresses.js';
import { type Conversation, initiate, invoke, type MapResult } from '../dialogues/initiator.js';
import { endingOf, failed, type Outcome } from '../dialogues/outcome.js';
import { Peer } from '../dialogues/peer.js';
import type { Context } from './context.js';

const MAX_PEERS = 1_024;
/** These operations have no result, and their peer may end the dialogue without a message. */
const NOTIFICATIONS = ['reset', 'alertServiceCentreWithoutResult'];

/** Our HLR or our service centre. Its point code overrides that of each peer. */
type OwnAddress = SccpAddressing & { readonly number: string; readonly pointCode?: number };

export interface Called {
  /** What reports call the peer, if its number is a subscriber's. */
  readonly name?: string;
  readonly role: Role;
  readonly partner?: string;
  readonly number: string;
  /** The default is the subsystem of a VLR or an SGSN, by the role. */
  readonly ssn?: number;
  readonly pointCode: number;
  /** Our own address, where it is not the HLR's. */
  readonly from?: { readonly number?: string; readonly ssn: number };
}

/** Opens the dialogues of our HLR or our service centre, and reports how each has ended. */
export class HomeInitiator {
  /** Each node has its own `Peer`, since nodes may support different MAP versions. */
  private readonly peers = new QuickLRU<string, Peer>({ maxSize: MAX_PEERS });
  private readonly addresses: Addresses;

  constructor(
    private readonly context: Context,
    private readonly common: GatewaySettings,
    private readonly own: OwnAddress,
  ) {
    this.addresses = new Addresses(common.ss7);
  }

  answerPath(arrival: Path, ssn: number): Path {
    const { addresses, own } = this;
    return addresses.replyPath(arrival, { role: 'msc', number: own.number }, own, ssn);
  }

  async ask(
    called: Called,
    flow: HomeFlow,
    sources: Sources,
    timeout: number,
    converse: Conversation = invokeOrNotify,
  ): Promise<Outcome<MapResult>> {
    const { context, common, own } = this;
    const { clock, reporter } = context;
    const { role, partner = '', number, name = number, from } = called;
    const { ssn = role === 'sgsn' ? SSN.sgsn : SSN.vlr } = called;
    const table = common.tables.forHomeFlow(role, flow);
    if (!table) return failed('other', `no table has the flow ${flow}`);
    const pointCode = own.pointCode ?? called.pointCode;
    const key = `${name}/${ssn}`;
    const peer =
      this.peers.get(key) ??
      new Peer({ name: key, pointCode, sccpMessage: 'UDT', versions: {} }, clock);
    this.peers.set(key, peer);

    const imsi = sources.gsup?.imsi;
    // TS 29.002 §6.1.3.4.2: our HLR and our service centre address a peer by an E.164 number.
    const party = { ssn, pointCode, title: { digits: number, plan: 'e164' } } as const;
    const origin = { role: 'msc', number: from?.number ?? own.number } as const;
    const startedAt = clock.now();
    let transactionId: string | undefined;
    const outcome = await initiate(context, {
      table,
      peer,
      versionMemory: common.timers.versionMemory,
      sources,
      timeout,
      converse,
      pathTo: () => this.addresses.path(party, own, origin, from?.ssn ?? SSN.hlr, imsi ?? '0'),
      opened(id) {
        transactionId = id;
        if (imsi) reporter.opened(imsi, id);
      },
    });

    reporter.concluded({
      procedure: table.name,
      openedBy: 'gateway',
      node: name,
      partner,
      imsi,
      transactionId,
      ...endingOf(outcome),
      duration: Math.round(clock.now() - startedAt),
    });
    return outcome;
  }
}

const invokeOrNotify: Conversation = async (attempt) => {
  const outcome = await invoke(attempt);
  const isSilent = outcome.kind === 'failure' && ['noAnswer', 'timeout'].includes(outcome.reason);
  const isNotification = NOTIFICATIONS.includes(attempt.version.operation?.name ?? '');
  return isSilent && isNotification ? { kind: 'result', parameters: [] } : outcome;
};

/**
 * Retries a refused request in the next lower MAP version. `isStillDue` is checked before each retry, because
 * the subscriber may have registered at the node again, and a stale request would then harm them.
 */
export function inEachVersion(
  isStillDue: () => Promise<boolean | undefined>,
  converse: Conversation = invoke,
): Conversation {
  let isFirst = true;
  return async (attempt) => {
    if (!isFirst && !(await isStillDue())) return failure('abort', 'it is no longer due');
    isFirst = false;
    const outcome = await converse(attempt);
    if (outcome.kind !== 'failure' || !['refused', 'reject'].includes(outcome.reason))
      return outcome;
    return { ...outcome, fallback: outcome.fallback ?? { context: attempt.version.context.oid } };
  };
}
