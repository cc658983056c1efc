/** Describes a subscriber's registration at one node for the operator. The type is sent as JSON. */
import type { CallServicesStatus } from './call-services.js';

export const REGISTRATION_STATES = ['registered', 'unconfirmed', 'cancelled'] as const;

export interface Registration extends CallServicesStatus {
  /** The name of one of our nodes, or the number of a partner's node. */
  readonly node: string;
  /** The roaming partner. It is set only for one of our own subscribers abroad. */
  readonly partner?: string;
  readonly role?: 'msc' | 'sgsn';
  readonly state: (typeof REGISTRATION_STATES)[number];
  /** Whether the node has yet to acknowledge the latest change. */
  readonly owed: boolean;
  /** The data that a node abroad has yet to confirm, by their names in a profile, or `msisdn`. */
  readonly unconfirmed?: readonly string[];
  readonly since: string;
  readonly hlr?: string;
  readonly hlrNumber?: string;
  readonly msisdn?: string;
  readonly contexts: { id?: number; apn?: string }[];
  /** This field is absent if nothing is barred. */
  readonly barring?: {
    readonly operatorDeterminedBarring: readonly string[];
    readonly callBarring: readonly string[];
    readonly smsBarring: readonly string[];
    readonly missingTeleservices: readonly string[];
    readonly camel: boolean;
  };
  /** The flag MNRF: a short message waits for the phone's next contact. */
  readonly messageWaiting?: true;
  /** The HLR has not finished the last update, so the gateway will make it again. */
  readonly updateDue?: true;
  /** How long the MSC's last update took, if that was longer than OsmoMSC's default X1. */
  readonly slowUpdateSeconds?: number;
}

const WORTH_SHOWING = [
  'lastFailure',
  'unlocatedAbroad',
  'profile',
  'waitingMessages',
  'waitingCentres',
] as const;

/** Whether the status of a subscriber who is registered nowhere still says something. */
export const isWorthShowing = (
  status: Partial<Record<(typeof WORTH_SHOWING)[number], unknown>>,
): boolean => WORTH_SHOWING.some((key) => status[key] !== undefined);
