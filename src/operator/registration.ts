/** A subscriber at one node, as an operator is told of them. This shape is JSON. */
import type { CallServicesStatus } from './call-services.js';

export const REGISTRATION_STATES = ['registered', 'unconfirmed', 'cancelled'] as const;

export interface Registration extends CallServicesStatus {
  /** The name of a node of ours, or the number of a partner's. */
  readonly node: string;
  /** Only for our own subscriber abroad. */
  readonly partner?: string;
  readonly role?: 'msc' | 'sgsn';
  readonly state: (typeof REGISTRATION_STATES)[number];
  /** Whether the node has yet to acknowledge the latest change. */
  readonly owed: boolean;
  readonly since: string;
  readonly hlr?: string;
  readonly hlrNumber?: string;
  readonly msisdn?: string;
  readonly contexts: { id?: number; apn?: string }[];
  /** None if nothing is barred. */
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
}
