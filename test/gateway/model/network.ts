import { decodeTbcd } from '../../../src/foundation/digits.js';
import { provideRoamingNumber } from '../../../src/ss7/generated/MAP-CallRouting.js';
import { purgeMS } from '../../../src/ss7/generated/MAP-Location.js';
import { reset, sendParameters } from '../../../src/ss7/generated/MAP-Phase2.js';
import { mt_ForwardSM } from '../../../src/ss7/generated/MAP-ShortMessage.js';
import { ssnAddress } from '../../../src/ss7/sccp/address.js';
import {
  accepted,
  cancel,
  contexts,
  error,
  HLR_NUMBER,
  insert,
  invoke,
} from '../../support/map.js';
import { number, odb, range, remove, result, triplet, vectors } from '../../support/map.js';

export const OPCODES = { updates: [2, 23], restoreData: 57, submit: 46, readyForSM: 66 };

/** The HLR and a service centre. Each step says how the next dialogue is answered, if at all. */
export class ModelNetwork {
  barred = new Set();
  /** By IMSI: the site and the number of the last accepted update. A purge leaves them. */
  locations = new Map();
  /** While it is away, every Begin is lost. */
  isAway = false;
  /** The gateway's Begins, until they are answered. */
  begins = [];
  /** Our own dialogues, with the components that have answered each. */
  opened = [];

  constructor(peer, role, sites) {
    Object.assign(this, { peer, role, sites });
  }

  /** Sorts what has arrived, and returns what is new. */
  collect() {
    const answers = this.opened.flatMap((opened) => {
      const components = opened.dialogue.take().flatMap((message) => message.components);
      opened.answers.push(...components);
      return components.map((component) => ({ ...opened, component }));
    });
    const begins = this.peer
      .take()
      // The handshake that follows an aborted short message is always lost.
      .filter(({ type, invoke }) => type === 'begin' && invoke)
      .map((begin) => {
        const { digits } = begin.path.remote.globalTitle;
        const site = this.sites.find(({ numbers }) => numbers.includes(digits));
        return { ...begin, site, digits, imsi: imsiIn(begin.invoke.parameter) };
      });
    if (!this.isAway) this.begins.push(...begins);
    return { answers, begins };
  }

  barringOf(imsi) {
    const category = this.role === 'sgsn' ? 'allPacketOrientedServicesBarred' : 'allOG-CallsBarred';
    return this.barred.has(imsi) ? odb(category) : { subscriberStatus: 'serviceGranted' };
  }

  /** Without `digits`, the called address has only the subsystem. */
  async open(kind, site, digits, imsi, id) {
    if (kind === 'cancel') site.located.delete(imsi);
    if (kind === 'cancel' && this.locations.get(imsi)?.site === site) this.locations.delete(imsi);
    const message = {
      'sm-RP-DA': { imsi },
      'sm-RP-OA': { serviceCentreAddressOA: number(HLR_NUMBER) },
      'sm-RP-UI': Buffer.of(1),
    };
    const [context, version, component] = {
      cancel: () => ['locationCancellation', 3, cancel('subscriptionWithdraw', imsi)],
      moved: () => ['locationCancellation', 3, cancel('updateProcedure', imsi)],
      insert: () => ['subscriberDataMngt', 3, insert({ imsi, ...contexts([id]) })],
      bar: () => ['subscriberDataMngt', 3, insert({ imsi, ...this.barringOf(imsi) })],
      delete: () => [
        'subscriberDataMngt',
        3,
        remove({ imsi, gprsSubscriptionDataWithdraw: { contextIdList: [id] } }),
      ],
      reset: () => ['reset', 2, invoke(reset, { 'hlr-Number': number(HLR_NUMBER) })],
      sms: () => ['shortMsgMT-Relay', 3, invoke(mt_ForwardSM, message)],
      call: () => ['roamingNumberEnquiry', 3, invoke(provideRoamingNumber, { imsi })],
    }[kind]();
    const ssn = this.role === 'sgsn' ? 149 : 7;
    const called = digits ? this.peer.title(digits, ssn) : ssnAddress(185, ssn);
    const before = {
      isOff: site.switchedOff.has(imsi),
      hadEntry: (await site.entry(imsi)) !== undefined,
      acknowledgedInserts: site.node.acknowledgedInserts.get(imsi) ?? 0,
    };
    const dialogue = await this.peer.open([context, version], [component], { called });
    if (kind !== 'reset')
      this.opened.push({ kind, site, digits, imsi, before, dialogue, answers: [] });
  }

  /** Returns the Begin, if it has got a result or an error. `left` is the location that it has ended. */
  async answer(how, choice) {
    const [begin] = this.begins.splice(choice % Math.max(1, this.begins.length), 1);
    if (!begin || how === 'lose') return undefined;
    const {
      imsi,
      site,
      invoke: { opcode },
    } = begin;
    const hlr = this.peer.answer(begin);
    const isUpdate = OPCODES.updates.includes(opcode);
    if (opcode === OPCODES.restoreData && !site.located.has(imsi)) how = 'fail';
    if (isUpdate || opcode === OPCODES.restoreData)
      await hlr.continue(
        insert({ ...contexts(range(1, choice + 1), true), ...this.barringOf(imsi) }),
      );
    if (isUpdate && how === 'accept') {
      [site.everAccepted, site.located].forEach((set) => set.add(imsi));
      const old = this.locations.get(imsi);
      this.locations.set(imsi, { site, digits: begin.digits });
      if (old && old.digits !== begin.digits) begin.left = old;
    }

    const success =
      {
        56: () => vectors([1]),
        9: () => result(sendParameters, [{ authenticationSet: triplet(1) }]),
        67: () => result(purgeMS),
      }[opcode]?.() ?? accepted();
    if (how === 'abort') await hlr.abort();
    if (how === 'abort' || how === 'stall') return undefined;
    await hlr.end({ accept: success, deny: error(1), fail: error(34) }[how]);
    return begin;
  }
}

/** Every argument that the gateway sends has the IMSI, and both of ours begin alike. */
function imsiIn(parameter) {
  const at = parameter.indexOf('0001010000', 0, 'hex');
  return decodeTbcd(parameter, at, at + 8);
}
