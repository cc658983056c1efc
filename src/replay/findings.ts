/** What the replay of one dialogue has shown, in either role. */
import type { GatewaySettings } from '../gateway/settings.js';
import type { Step } from '../trace/views/steps.js';
import type { JsonObject } from '../trace/views/values.js';
import type { Difference } from './differences.js';
import type { Loss } from './fields.js';

export const TESTED_ROLES = ['visited', 'hlr'] as const;
export type TestedRole = (typeof TESTED_ROLES)[number];

/** What the gateway has sent: in the visited role to our node, and as the HLR to the partner's. */
export interface Sent {
  readonly gsup: JsonObject[];
  readonly map?: JsonObject[];
}

interface Details extends Sent {
  /** The kind of node that the dialogue is with. */
  readonly role?: string;
  readonly notCarried: Loss[];
  /** `expected` is what was recorded in the gateway's place, and `actual` is ours. */
  readonly differences: Difference[];
  /** The addressing is compared in the same way, but only if there is a configuration. */
  readonly addressing?: Difference[];
  readonly steps: Step[];
}

export interface Findings extends Details {
  readonly problems: readonly string[];
  /** The essential fields that were not passed on. Recorded expectations replace this check. */
  readonly missing: readonly string[];
  /** What has happened, for a dialogue that passes. */
  readonly summary: string;
}

/** Apart from `steps`, this is the JSON of `replay --json`. */
export interface DialogueReport extends Details {
  readonly frame: number;
  /** Where several files are read as one: the file, and the frame's number in it. */
  readonly file?: string;
  readonly frameInFile?: number;
  readonly operation: string;
  readonly imsi?: string;
  /** The role in which the gateway was tested. */
  readonly as: TestedRole;
  readonly status: 'passed' | 'failed' | 'skipped';
  readonly reason: string;
}

export interface ReplayOptions {
  readonly config?: GatewaySettings;
  readonly as?: TestedRole;
  readonly showKeys: boolean;
  /** What the gateway is to send, by a dialogue's first frame. */
  readonly expectations?: ReadonlyMap<number, Sent>;
}
