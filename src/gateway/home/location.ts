/** updateLocation, updateGprsLocation, restoreData and purgeMS (TS 29.002 §19.1, §19.3.1). */
import { digitsOfAddressString } from '../../foundation/digits.js';
import { CAUSES, isDenial } from '../../gsup/causes.js';
import { requestType } from '../../gsup/message-types.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { ServingNode } from '../../register/hlr-record.js';
import type { Subscription } from '../../register/records.js';
import { failed, failedAtPeer, type Outcome, succeeded } from '../dialogues/outcome.js';
import { CN_DOMAINS } from '../nodes/settings.js';
import { roleOfSender } from './authentication.js';
import type { HomeIndication, HomeProcedure } from './context.js';
import { invokeWithin } from './nested.js';
import { moved, servingAs, type Turn } from './records.js';
import { NOT_SERVING, servingSender } from './screening.js';
import { whenPresent } from './waiting.js';

/** The shortest international numbers have seven digits, and none starts with 0. */
export const isInternational = (msisdn: Buffer | undefined): boolean =>
  msisdn !== undefined && /^[1-9]\d{6,14}$/.test(digitsOfAddressString(msisdn));

export const updateLocation: HomeProcedure = {
  audience: 'partners',

  async run(indication) {
    const { context, sender, facts, table, imsi = '' } = indication;
    const { records, leaveOwnNodes, screening, hlrNumber, clock } = context;
    const { nodeNumber, mscNumber, lmsi } = facts;
    const { role } = table;
    if (!nodeNumber) return failed('incomplete');
    if (!context.routeOf(imsi))
      return { ...failed('unknown'), keys: [`cause.${CAUSES.imsiUnknownInHlr}`] };
    return await records.inTurn(imsi, async (turn) => {
      const outcome = await giveSubscription(indication, role, turn);
      if (outcome.kind === 'failed') return outcome;
      const { msisdn, pdpInfos } = outcome.value;
      const node: ServingNode = {
        role,
        partner: sender.partner ?? '',
        number: screening.digitsOf(nodeNumber),
        mscNumber: mscNumber && screening.digitsOf(mscNumber),
        title: sender.title,
        pointCode: sender.pointCode,
        lmsi,
        since: clock.date(),
        msisdn: msisdn ? digitsOfAddressString(msisdn) : '',
        unconfirmed: [],
        apns: pdpInfos.map(({ apn }) => apn).filter((apn) => apn !== undefined),
      };
      await leaveOwnNodes(role, imsi);
      const record = moved(turn.record, role, node, { type: 'update', since: node.since });
      await turn.commit(whenPresent(record, role, true), msisdn);
      return succeeded({ gateway: { hlrNumber } });
    });
  },
};

export const restoreData: HomeProcedure = {
  audience: 'partners',

  run(indication) {
    const { context, sender, facts, imsi = '' } = indication;
    return context.records.inTurn(imsi, async (turn) => {
      const vlr = servingSender('msc', turn.record, sender);
      if (!vlr) return NOT_SERVING;
      const outcome = await giveSubscription(indication, 'msc', turn);
      if (outcome.kind === 'failed') return outcome;
      await turn.commit(
        withNode(turn, { ...vlr, lmsi: facts.lmsi, isPurged: undefined }),
        outcome.value.msisdn,
      );
      const notReachable = turn.record.flags.includes('mnrf') || undefined;
      return succeeded({ gateway: { hlrNumber: context.hlrNumber, notReachable } });
    });
  },
};

/** Asks OsmoHLR, and inserts its data at the node. A denial also withdraws the subscriber where they were. */
async function giveSubscription(
  indication: HomeIndication,
  role: Role,
  turn: Turn,
): Promise<Outcome<Subscription>> {
  const { context, dialogue } = indication;
  const { server, timers = context.timers } = context.routeOf(turn.imsi) ?? {};
  const isOpen = (): boolean => dialogue.isOpen;
  if (!isOpen()) return failed('abort');
  const outcome = (await server?.update(role, turn.imsi, timers.authentication)) ?? failed('away');
  if (outcome.kind === 'failed') {
    if (isDenial(outcome.gsup?.cause ?? 0) && servingAs(role, turn.record))
      await turn.withdraw(role, 'withdrawn');
    return outcome;
  }
  const { msisdn, pdpInfos } = outcome.value;
  if (!isInternational(msisdn))
    return failed(
      'extension',
      `the MSISDN "${msisdn ? digitsOfAddressString(msisdn) : ''}" is no international number`,
    );
  if (role === 'sgsn' && pdpInfos.length === 0)
    return { ...failed('hlrError', 'no APN'), keys: [`cause.${CAUSES.gprsServicesNotAllowed}`] };

  const inserting = invokeWithin(indication, role, 'home-insert', {
    gsup: { msisdn, pdpInfos: [...pdpInfos] },
  });
  if (!inserting) return failed('other', 'no table has an insert for this version');
  dialogue.send();
  const timer = context.clock.after(timers.locationUpdate, () => dialogue.abort());
  const inserted = await inserting;
  timer.cancel();
  if (inserted.kind !== 'result') return { ...failedAtPeer(inserted), keys: [] };
  // A node that has ended the dialogue would never hear that it has the subscriber.
  return isOpen() ? outcome : failed('abort');
}

export const purgeMs: HomeProcedure = {
  audience: 'partners',

  run(indication) {
    const { context, sender, facts, imsi = '' } = indication;
    const role = roleOfSender(indication);
    return context.records.inTurn(imsi, async (turn) => {
      const node = servingSender(role, turn.record, sender);
      const named = facts.nodeNumber && context.screening.digitsOf(facts.nodeNumber);
      if (!node || node.number !== named) return NOT_SERVING;
      await turn.commit(withNode(turn, { ...node, isPurged: true }));
      const cnDomain = CN_DOMAINS[role];
      // OsmoHLR only sets a flag for its operator to see, so its answer is not awaited.
      context.routeOf(imsi)?.server?.tell(role, { type: requestType('PurgeMS'), imsi, cnDomain });
      return succeeded({ gsup: { cnDomain } });
    });
  },
};

function withNode({ record }: Turn, node: ServingNode): Turn['record'] {
  return { ...record, serving: record.serving.map((one) => (one.role === node.role ? node : one)) };
}
