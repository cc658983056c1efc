/**
 * The health checks that keepalived runs on both gateways of a pair. A check gives the same result on the
 * active gateway and on the standby, so a fault that affects both does not move the virtual IP address.
 */
import type { Gateway } from '../gateway/gateway.js';
import type { Status } from './status.js';

/** A check returns a description of the problem, or undefined if it passes. */
type Check = (status: Status, gateway: Gateway) => string | undefined;

const CHECKS: Record<string, Check> = {
  links({ hlrs, home }, { ss7: { m3ua } }) {
    const needsLinks = home !== undefined || hlrs.some(({ pointCode }) => pointCode !== undefined);
    if (!needsLinks || m3ua.links.some(({ couldCarryTraffic }) => couldCarryTraffic))
      return undefined;
    return 'no link is up and welcome at the STP';
  },

  'gsup-servers'({ hlrs }) {
    const away = hlrs.find(({ gsup, reachable }) => gsup !== undefined && reachable === false);
    return away && `the GSUP server ${away.name} cannot be reached`;
  },

  register: ({ register }) => (register.available ? undefined : 'the register is unavailable'),
};

export const isHealthCheck = (name: string): boolean => Object.hasOwn(CHECKS, name);

export function healthProblem(name: string, status: Status, gateway: Gateway): string | undefined {
  return gateway.isDraining ? 'shutting down' : CHECKS[name]?.(status, gateway);
}
