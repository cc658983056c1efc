/**
 * What keepalived asks of both gateways of a pair. Each answer is the same whether the gateway is
 * the active one or the standby, so a fault that they share gives the address no reason to move.
 */
import type { Gateway } from '../gateway/gateway.js';
import type { Status } from './status.js';

/** Gives what is wrong, or nothing. */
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

export const isFitnessCheck = (name: string): boolean => Object.hasOwn(CHECKS, name);

export function unfitness(name: string, status: Status, gateway: Gateway): string | undefined {
  return gateway.isDraining ? 'shutting down' : CHECKS[name]?.(status, gateway);
}
