/** Turns a submission from a phone, an application or the operator into a stored message. */
import { randomInt } from 'node:crypto';
import { isInternational } from '../../foundation/country-codes.js';
import { DecodeError, messageOf, tryDecode } from '../../foundation/errors.js';
import type { StoredMessage } from '../../register/messages.js';
import {
  ADDRESS_TYPES,
  decodeTpdu,
  encodeDeliver,
  encodeStatusReport,
  type SmeAddress,
  STATUS,
  type UserData,
} from '../../sms/tpdu.js';
import { type Content, MAX_USER_DATA, partsOfContent } from '../../sms/user-data.js';
import { failed, type Outcome, succeeded } from '../dialogues/outcome.js';
import type { Context } from '../service/context.js';
import type { Directory, Recipient } from './directory.js';
import { queueOf, type Queues } from './queues.js';

export interface Submission {
  /** The key of the sender's queue. */
  readonly from: string;
  /** The default is the centre's own number. */
  readonly sender?: SmeAddress;
  readonly recipient: SmeAddress;
  readonly isImsi?: boolean;
  /** `report` stands for an application's status report on the recipient's message with this `reference`. */
  readonly content: readonly UserData[] | 'report';
  readonly reference?: number;
  readonly reports?: StoredMessage['reports'];
  readonly rejectsDuplicates?: boolean;
  /** A date that is not ahead, or that is beyond `validity`, is ignored. */
  readonly expiresAt?: number;
}

type Accepted = Recipient & { readonly id: number };

/** OsmoMSC marks even an extension as international, after which a phone could not reply to it. */
export const addressOfNumber = (value: string): SmeAddress => ({
  type: isInternational(value) ? ADDRESS_TYPES.international : ADDRESS_TYPES.unknown,
  value,
});

export class Intake {
  /** Each reload replaces the directory, and with it the settings. */
  directory!: Directory;
  /** The reference of the last long text. It starts anywhere, so that a restart does not repeat it. */
  private concatenation = randomInt(256);

  constructor(
    private readonly context: Context,
    private readonly queues: Queues,
  ) {}

  partsOf(content: Content, protocolId = 0): UserData[] | undefined {
    const parts = partsOfContent(content, protocolId, this.concatenation + 1);
    if (parts && parts.length > 1) this.concatenation = (this.concatenation + 1) % 256;
    return parts;
  }

  /** Accepts the TPDU of a subscriber whose identity has been checked. */
  async acceptFromPhone(imsi: string, msisdn: string, octets?: Buffer): Promise<Outcome<Accepted>> {
    const tpdu = tryDecode(() => decodeTpdu(octets ?? Buffer.alloc(0), 'fromPhone'));
    if (tpdu instanceof DecodeError) return failed('invalidRequest', `its TPDU is ${tpdu.message}`);
    const { type, address, userData, validity, reference, rejectsDuplicates } = tpdu;
    if (type !== 'SMS-SUBMIT' || !address || !userData)
      return failed('invalidRequest', `it is an ${type}`, ['facilityNotSupported', 'barred']);
    const numbersFit = /^[\d*#]{1,20}$/.test(msisdn) && address.value.length <= 20;
    if (userData.octets.length > MAX_USER_DATA || !numbersFit)
      return failed('invalidRequest', 'its text or a number does not fit a short message');
    return this.accept({
      from: queueOf('imsi', imsi),
      sender: addressOfNumber(msisdn),
      recipient: address,
      content: [userData],
      reference,
      reports: tpdu.wantsReport ? 'always' : 'never',
      rejectsDuplicates,
      expiresAt: validity?.until ?? this.context.clock.date() + (validity?.for ?? Infinity),
    });
  }

  /** Succeeds only once the message is in the register. */
  async accept(submission: Submission): Promise<Outcome<Accepted>> {
    const { context, queues, directory } = this;
    const { settings } = directory;
    const { from, recipient, content, reference = 0, reports = 'never' } = submission;
    const { sender = addressOfNumber(settings.number), expiresAt = 0 } = submission;
    if (context.stopping.aborted) return failed('shuttingDown');
    try {
      const found = await (submission.isImsi
        ? directory.withImsi(recipient.value)
        : directory.withAddress(recipient, from));
      if (found.kind === 'failed') return found;
      const { queue, number } = found.value;
      const acceptedAt = context.clock.date();
      const report = { reference, address: sender, acceptedAt, endedAt: acceptedAt };
      const parts =
        content === 'report'
          ? [encodeStatusReport({ ...report, status: STATUS.delivered })]
          : content.map((data) => encodeDeliver(sender, data, acceptedAt, reports !== 'never'));
      const latest = acceptedAt + settings.validity;
      const message = {
        from,
        sender,
        recipient,
        number,
        acceptedAt,
        expiresAt: expiresAt > acceptedAt ? Math.min(expiresAt, latest) : latest,
        reference,
        reports,
        parts,
      };
      // The phone has missed our acknowledgement, and would show a refusal as a failure.
      const duplicate = submission.rejectsDuplicates && (await queues.duplicateOf(queue, message));
      const added = duplicate ? succeeded(duplicate) : await queues.add(queue, message);
      return added.kind === 'failed' ? added : succeeded({ queue, number, id: added.value });
    } catch (error) {
      return failed('registerFailure', messageOf(error));
    }
  }
}
