import { InputError, messageOf } from '../foundation/errors.js';

/** An address of the configuration cannot be listened on. */
export class ListenError extends InputError {
  /** `tcpPort` is the port, unless it is SCTP's. */
  constructor(
    subject: string,
    cause: unknown,
    readonly tcpPort?: number,
  ) {
    super(`${subject}: ${messageOf(cause)}`, { cause });
  }

  /** Whether it may work later: the port is in use, or the address or its name is not there yet. */
  get mayPass(): boolean {
    return /EADDRINUSE|EADDRNOTAVAIL|EAI_AGAIN|ENOTFOUND/.test(this.message);
  }
}
