/** RFC 4666 §3.6 and §4.4: an ASP asks its peer to route a point code to it, and is given a context. */
import type { M3uaMessage } from './codec.js';
import { type LinkSettings, TRAFFIC_MODES } from './link-settings.js';

/** We register one key on each association, so one identifier serves. */
const LOCAL_RK_IDENTIFIER = 1;

/** §3.6.2, by code. */
export const REGISTRATION_STATUSES = [
  'successfully registered',
  'unknown error',
  'invalid DPC',
  'invalid network appearance',
  'invalid routing key',
  'permission denied',
  'cannot support unique routing',
  'routing key not currently provisioned',
  'insufficient resources',
  'unsupported routing key parameter field',
  'unsupported or invalid traffic handling mode',
  'routing key change refused',
  'routing key already registered',
] as const;

export type RegistrationStatus = (typeof REGISTRATION_STATUSES)[number];

/** The second is the answer to a request that was sent twice. It has the context too. */
const REGISTERED: readonly (RegistrationStatus | undefined)[] = [
  'successfully registered',
  'routing key already registered',
];

/** The routing key of one link. It outlives the link's associations. */
export class RoutingKey {
  /**
   * The context that the key had last, and asks for again. After its restart, osmo-stp numbers contexts
   * anew, and osmo-msc insists on its old one. If we were given that one, the MSC would be locked out.
   */
  formerContext: number | undefined;

  constructor(
    private readonly link: LinkSettings,
    private readonly pointCode: number,
  ) {}

  /**
   * osmo-stp gives a new key the context that it names. By §4.4.1, such a request changes the key that
   * has the context already, so another peer may refuse it.
   */
  get wantedContext(): number | undefined {
    return this.link.routingContext ?? this.formerContext;
  }

  request(routingContext: number | undefined): M3uaMessage {
    const { trafficMode, networkAppearance } = this.link;
    return {
      type: 'REG_REQ',
      routingKey: {
        localRkIdentifier: LOCAL_RK_IDENTIFIER,
        routingContext,
        trafficMode: trafficMode && TRAFFIC_MODES[trafficMode],
        destinationPointCode: this.pointCode,
        networkAppearance,
      },
    };
  }
}

/** The context that a REG RSP gives, if it accepts our key. */
export function contextGivenIn({ registrationResult }: M3uaMessage): number | undefined {
  const { localRkIdentifier, status = -1, routingContext } = registrationResult ?? {};
  const isGiven =
    localRkIdentifier === LOCAL_RK_IDENTIFIER && REGISTERED.includes(REGISTRATION_STATUSES[status]);
  return isGiven ? routingContext : undefined;
}

/** The answer of an end that grants every REG REQ and DEREG REQ. It has one server, so it keeps no keys. */
export function grantOf(
  { type, routingKey, routingContexts }: M3uaMessage,
  link: LinkSettings,
): M3uaMessage {
  if (type === 'DEREG_REQ')
    return {
      type: 'DEREG_RSP',
      deregistrationResult: { routingContext: routingContexts?.[0], status: 0 },
    };
  const { localRkIdentifier, routingContext: asked } = routingKey ?? {};
  const routingContext = link.routingContext ?? asked ?? 1;
  return { type: 'REG_RSP', registrationResult: { localRkIdentifier, status: 0, routingContext } };
}
