/** Q.713 §5: SCCP management messages, which travel in a UDT to SSN 1. */
import type { Clock, Timer } from '../../foundation/clock.js';
import { namesByCode } from '../../foundation/code-names.js';
import { DecodeError } from '../../foundation/errors.js';
import type { Log } from '../../foundation/log.js';
import type { SccpVariant } from './address.js';

export const MANAGEMENT_CODES = { SSA: 1, SSP: 2, SST: 3, SOR: 4, SOG: 5, SSC: 6 } as const;
const MANAGEMENT_TYPES = namesByCode(MANAGEMENT_CODES);

export interface ManagementMessage {
  readonly type: keyof typeof MANAGEMENT_CODES;
  readonly ssn: number;
  readonly pointCode: number;
}

const pointCodeLength = ({ pointCodeBits }: SccpVariant): number => (pointCodeBits === 24 ? 3 : 2);

export function decodeManagement(octets: Buffer, variant: SccpVariant): ManagementMessage {
  const type = MANAGEMENT_TYPES.get(octets[0] ?? 0);
  const length = pointCodeLength(variant);
  if (!type || octets.length < 3 + length) throw new DecodeError('malformed SCCP management');
  const pointCode = octets.readUIntLE(2, length) % 2 ** variant.pointCodeBits;
  return { type, ssn: octets.readUInt8(1), pointCode };
}

export function encodeManagement(message: ManagementMessage, variant: SccpVariant): Buffer {
  const length = pointCodeLength(variant);
  const octets = Buffer.alloc(3 + length); // the last octet, multiplicity, stays "unknown"
  octets[0] = MANAGEMENT_CODES[message.type];
  octets[1] = message.ssn;
  octets.writeUIntLE(message.pointCode, 2, length);
  return octets;
}

/** T(stat.info) of Q.714 §5.3.4.2, at its shortest. */
const TEST_EVERY = 5_000;
/** Not every peer answers SST. So now and then one dialogue goes, and its answer counts as SSA. */
const TRIAL_EVERY = 30_000;

const keyOf = (pointCode: number, ssn: number): number => pointCode * 256 + ssn;

/** The remote subsystems that are out of service, from SSP until SSA (Q.714 §5.3.2 to §5.3.4). */
export class Subsystems {
  private readonly prohibited = new Map<number, { test: Timer; trialAt: number }>();

  constructor(
    private readonly options: { readonly clock: Clock; readonly log: Log },
    /** False if it could not be sent. */
    private readonly sendTest: (pointCode: number, ssn: number) => boolean,
  ) {}

  isProhibited(pointCode: number, ssn = 0): boolean {
    return this.prohibited.has(keyOf(pointCode, ssn));
  }

  /** Asked once for each new dialogue. */
  admits(pointCode: number, ssn = 0): boolean {
    const subsystem = this.prohibited.get(keyOf(pointCode, ssn));
    if (!subsystem) return true;
    const now = this.options.clock.now();
    if (now < subsystem.trialAt) return false;
    subsystem.trialAt = now + TRIAL_EVERY;
    return true;
  }

  prohibit(pointCode: number, ssn: number): void {
    if (this.isProhibited(pointCode, ssn)) return;
    const { clock, log } = this.options;
    const test = (): void => {
      // §5.2.2, §5.2.3: a test that finds no route ends, and the subsystem returns with the route.
      if (this.sendTest(pointCode, ssn)) subsystem.test = clock.after(TEST_EVERY, test);
      else this.prohibited.delete(keyOf(pointCode, ssn));
    };
    const subsystem = { test: clock.after(TEST_EVERY, test), trialAt: clock.now() + TRIAL_EVERY };
    this.prohibited.set(keyOf(pointCode, ssn), subsystem);
    log.warn({ pointCode, ssn }, 'subsystem prohibited');
  }

  allow(pointCode: number, ssn = 0): void {
    const subsystem = this.prohibited.get(keyOf(pointCode, ssn));
    if (!subsystem) return;
    subsystem.test.cancel();
    this.prohibited.delete(keyOf(pointCode, ssn));
    this.options.log.info({ pointCode, ssn }, 'subsystem allowed');
  }

  stop(): void {
    for (const { test } of this.prohibited.values()) test.cancel();
    this.prohibited.clear();
  }
}
