/** The HLR's part in short messages (TS 29.002 §23.3 to §23.5). The messages themselves go past it. */
import { encodeAddressString } from '../../foundation/digits.js';
import type { HomeFacts } from '../../mapping/home-vocabulary.js';
import type { Sources } from '../../mapping/translation.js';
import type { Role } from '../../mapping/vocabulary.js';
import type { HlrRecord, WaitingCentre, WaitingFlag } from '../../register/hlr-record.js';
import { DONE, failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import { ownMscOf } from './arrivals.js';
import { roleOfSender } from './authentication.js';
import type { HomeIndication, HomeProcedure } from './context.js';
import { type Listed, withMsisdn } from './directory.js';
import { invokeWithin } from './nested.js';
import { servingAs, type Turn } from './records.js';
import { NOT_SERVING, servingSender } from './screening.js';
import { isListed, NOT_REACHABLE, whenDelivered, whenPresent, whenUndelivered } from './waiting.js';

type Task = (
  listed: Listed,
  centre: WaitingCentre,
  turn: Turn,
) => Promise<Outcome<Sources | undefined>>;

/** Runs the task in the turn of the subscriber whom a service centre has named. */
async function forCentre(indication: HomeIndication, task: Task): ReturnType<Task> {
  const { context, sender, facts } = indication;
  const { screening, records } = context;
  if (!facts.msisdn || !facts.serviceCentre) return failed('incomplete');
  const number = screening.digitsOf(facts.serviceCentre);
  if (!/^\d{1,15}$/.test(number)) return failed('incomplete', 'the service centre has no number');
  const listed = await withMsisdn(context, screening.digitsOf(facts.msisdn));
  if (listed.kind === 'failed') return listed;
  indication.imsi = listed.value.imsi;
  context.reporter.opened(listed.value.imsi, indication.dialogue.peerTransactionId ?? '');
  const centre = { address: encodeAddressString(number), pointCode: sender.pointCode };
  return records.inTurn(listed.value.imsi, (turn) => task(listed.value, centre, turn));
}

export const sendRoutingInfoForSm: HomeProcedure = {
  audience: 'both',

  run: (indication) =>
    forCentre(indication, async ({ imsi, msisdn, allows }, centre, turn) => {
      const { hasPriority, supportsGprs, isSingleAttempt } = indication.facts;
      const { flags } = turn.record;
      const roles = (['msc', 'sgsn'] as const).filter((role) =>
        role === 'msc' ? allows.cs : allows.ps && supportsGprs,
      );
      if (roles.length === 0) return failed('barred');
      const isWorthTrying = (role: Role): boolean =>
        roles.includes(role) &&
        (hasPriority === true ||
          !flags.some((flag) => flag === 'mcef' || flag === NOT_REACHABLE[role]));
      const msc = isWorthTrying('msc') ? await mscOf(indication, turn) : undefined;
      const sgsn = isWorthTrying('sgsn') ? servingAs('sgsn', turn.record) : undefined;
      const sgsnNumber = sgsn && !sgsn.isPurged ? encodeAddressString(sgsn.number) : undefined;
      const gateway: HomeFacts | undefined = msc
        ? { ...msc, sgsnNumber }
        : sgsnNumber && { nodeNumber: sgsnNumber, isAtSgsn: true };

      // A phone whose memory is full may well be reachable, and then no node would ever say that it is back.
      const absences = flags.includes('mcef') ? [] : roles.map((role) => NOT_REACHABLE[role]);
      if (!gateway && !isSingleAttempt)
        await turn.commit(whenUndelivered(turn.record, absences, centre), msisdn);
      const waitingStatus = statusOf(turn.record, centre);
      if (waitingStatus)
        indication.follow = () =>
          void invokeWithin(indication, 'msc', 'home-sm-status', { gateway: { waitingStatus } });
      return gateway ? succeeded({ gsup: { imsi }, gateway }) : failed('absent');
    }),
};

async function mscOf(
  { context }: HomeIndication,
  { imsi, record }: Turn,
): Promise<HomeFacts | undefined> {
  const vlr = servingAs('msc', record);
  if (vlr)
    return vlr.isPurged
      ? undefined
      : { nodeNumber: encodeAddressString(vlr.mscNumber ?? vlr.number), lmsi: vlr.lmsi };
  const own = await ownMscOf(context, imsi);
  return own && { nodeNumber: own.node.facts.mscNumber };
}

function statusOf(record: HlrRecord, { address }: WaitingCentre): HomeFacts['waitingStatus'] {
  if (record.flags.length === 0) return undefined;
  const missing = isListed(record, address) ? [] : (['sc-AddressNotIncluded'] as const);
  return [...missing, ...record.flags.map((flag) => `${flag}-Set` as const)];
}

export const reportSmDeliveryStatus: HomeProcedure = {
  audience: 'both',

  run: (indication) =>
    forCentre(indication, async ({ msisdn }, centre, turn) => {
      const { deliveryOutcome, deliveryOutcomeAtSgsn, isAtSgsn, isSingleAttempt } =
        indication.facts;
      if (!deliveryOutcome) return failed('incomplete');
      const outcomes = [
        [isAtSgsn ? 'sgsn' : 'msc', deliveryOutcome],
        ['sgsn', deliveryOutcomeAtSgsn],
      ] as const;
      const [deliveredAt] = outcomes.find(([, outcome]) => outcome === 'successfulTransfer') ?? [];
      if (deliveredAt) {
        await turn.commit(whenDelivered(turn.record, deliveredAt, centre.address));
        return DONE;
      }
      if (isSingleAttempt) return DONE;
      const flags = outcomes.flatMap(([role, outcome]): WaitingFlag[] =>
        outcome ? [outcome === 'absentSubscriber' ? NOT_REACHABLE[role] : 'mcef'] : [],
      );
      await turn.commit(whenUndelivered(turn.record, flags, centre), msisdn);
      return isListed(turn.record, centre.address) ? DONE : failed('listFull');
    }),
};

export const readyForSm: HomeProcedure = {
  audience: 'partners',

  run(indication) {
    const { context, sender, gsup, imsi = '' } = indication;
    const role = roleOfSender(indication);
    return context.records.inTurn(imsi, async (turn) => {
      if (!servingSender(role, turn.record, sender)) return NOT_SERVING;
      await turn.commit(whenPresent(turn.record, role, gsup.alertReason !== 'memoryAvailable'));
      return DONE;
    });
  },
};
