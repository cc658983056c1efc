/** Maps each flow name that a table can use to its implementation. */
import type { Procedure } from '../../gsup/message-types.js';
import type { Table } from '../../mapping/table.js';
import type { FlowOpenedBy } from '../../mapping/vocabulary.js';
import { singleOperation } from './ask-peer.js';
import { cancelLocation } from './cancel-location.js';
import type { NetworkProcedure, NodeFlow } from './context.js';
import { moForwardSm, mtForwardSm } from './forward-short-message.js';
import { provideRoamingNumber, provideSubscriberInfo } from './presence.js';
import { purgeMs } from './purge-ms.js';
import { readyForSm } from './ready-for-sm.js';
import { sendAuthenticationInfo } from './send-authentication-info.js';
import {
  deleteSubscriberData,
  enforceRestriction,
  insertSubscriberData,
} from './subscriber-data.js';
import { sessionFromNetwork, sessionFromPhone } from './supplementary-service.js';
import { updateLocation } from './update-location.js';

const NODE_FLOWS: Record<FlowOpenedBy<'node'>, NodeFlow> = {
  request: singleOperation,
  authentication: sendAuthenticationInfo,
  'location-update': updateLocation,
  purge: purgeMs,
  session: sessionFromPhone,
};

/** The variants of the flow `request`, by their GSUP procedure. */
const REQUEST_FLOWS: Partial<Record<Procedure, NodeFlow>> = {
  'MO-ForwardSM': moForwardSm,
  ReadyForSM: readyForSm,
  AuthFailureReport: { ...singleOperation, showsPresence: undefined },
};

export function nodeFlowOf({ source: { flow, gsup } }: Table): NodeFlow {
  const variant = flow === 'request' && gsup ? REQUEST_FLOWS[gsup] : undefined;
  return variant ?? NODE_FLOWS[flow as FlowOpenedBy<'node'>];
}

/** A reset names no subscriber and so has no route. `service.ts` handles it instead. */
type SubscriberFlow = Exclude<FlowOpenedBy<'network'>, 'reset'>;

/** While the register cannot be read, `withoutRegister` runs: the only safe action is to withdraw service. */
type NetworkFlow = { run: NetworkProcedure; withoutRegister?: NetworkProcedure };

const NETWORK_FLOWS: Record<SubscriberFlow, NetworkFlow> = {
  cancel: { run: cancelLocation, withoutRegister: cancelLocation },
  insert: { run: insertSubscriberData, withoutRegister: enforceRestriction },
  delete: { run: deleteSubscriberData, withoutRegister: enforceRestriction },
  delivery: { run: mtForwardSm },
  'roaming-number': { run: provideRoamingNumber },
  'subscriber-info': { run: provideSubscriberInfo },
  'network-session': { run: sessionFromNetwork },
};

export function networkFlowOf({ source: { flow } }: Table): NetworkFlow {
  return NETWORK_FLOWS[flow as SubscriberFlow];
}
