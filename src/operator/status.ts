/** What the admin port tells of a running gateway. These shapes are its JSON. */
import { MANIFEST } from '../foundation/manifest.js';
import type { Gateway } from '../gateway/gateway.js';
import type { GsupHlrState } from '../gateway/relay/service.js';
import { formatEndpoint } from '../socket/transport.js';
import type { Reachability } from '../ss7/m3ua/destinations.js';
import type { LinkState } from '../ss7/m3ua/link.js';
import { SSN } from '../ss7/sccp/address.js';

export interface Status {
  readonly version: string;
  readonly uptimeSeconds: number;
  readonly ready: boolean;
  /** Why it is not ready. */
  readonly problems: string[];
  readonly links: {
    name: string;
    transport: string;
    peer: string;
    state: LinkState;
    problem?: string;
  }[];
  readonly nodes: {
    name: string;
    role: string;
    number: string;
    connected: boolean;
    address?: string;
  }[];
  readonly hlrs: {
    name: string;
    imsiPrefix: string;
    /** One of these two. */
    pointCode?: number;
    gsup?: string;
    state: Reachability | GsupHlrState['state'];
    /** Why a node has no use of a GSUP server. */
    problem?: string;
    /** When it last gave a result or an error. Without it, `available` is only assumed. */
    lastAnswer?: string;
  }[];
  readonly dialogues: { outgoing: number; incoming: number };
  readonly register: { location: string; available: boolean; problem?: string };
}

export function statusOf(gateway: Gateway): Status {
  const { nodes, routes, isDraining } = gateway;
  const { m3ua, sccp, tcap } = gateway.ss7;
  const { clock, register } = gateway.environment;
  const dateOf = (time?: number): string | undefined =>
    time === undefined ? undefined : new Date(time).toISOString();
  const onSs7 = routes.hlrs.map(({ settings: { name, imsiPrefix, pointCode }, answeredAt }) => {
    const state = sccp.reachability(pointCode, SSN.hlr);
    return { name, imsiPrefix, pointCode, state, lastAnswer: dateOf(answeredAt) };
  });
  const onGsup = routes.gsupHlrs.map((hlr) => {
    const {
      settings: { name, imsiPrefix },
      address: gsup,
      answeredAt,
    } = hlr;
    return {
      name,
      imsiPrefix,
      gsup,
      ...gateway.services.relays.stateOf(hlr),
      lastAnswer: dateOf(answeredAt),
    };
  });
  const hlrs: Status['hlrs'] = [...onSs7, ...onGsup];
  // A gateway has to be ready for a node to be sent to it. Only then does it have a connection to a
  // GSUP server, or a standby an active link.
  const isServing =
    hlrs.some(({ state }) => state === 'idle') ||
    (gateway.isStandby
      ? m3ua.links.some(({ state }) => state === 'inactive' || state === 'active')
      : hlrs.some(({ state }) => state === 'available' || state === 'congested'));
  const problems = [
    ...(isDraining ? ['shutting down'] : []),
    ...(isServing
      ? []
      : [m3ua.isActive || onSs7.length === 0 ? 'no HLR is reachable' : 'no link is active']),
    ...(register.isAvailable ? [] : ['the register is unavailable']),
  ];
  return {
    version: MANIFEST.version,
    uptimeSeconds: Math.floor((clock.now() - gateway.startedAt) / 1000),
    ready: problems.length === 0,
    problems,
    links: m3ua.links.map(({ settings: { name, transport, remote }, state, problem }) => {
      return { name, transport, peer: remote.map(formatEndpoint).join(' '), state, problem };
    }),
    nodes: nodes.all.map(({ settings: { name, role, number }, connection }) => {
      return {
        name,
        role,
        number,
        connected: connection !== undefined,
        address: connection && formatEndpoint(connection.remote),
      };
    }),
    hlrs,
    dialogues: { outgoing: tcap.outgoingCount, incoming: tcap.incomingCount },
    register: {
      location: register.description,
      available: register.isAvailable,
      problem: register.problem,
    },
  };
}
