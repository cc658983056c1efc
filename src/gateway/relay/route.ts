import type { Clock } from '../../foundation/clock.js';
import { plainHost } from '../../socket/address-set.js';
import { formatEndpoint } from '../../socket/transport.js';
import type { GsupHlrSettings } from '../service/settings.js';
import { Throttle } from '../dialogues/throttle.js';

/** A route to a GSUP server. */
export class GsupHlr {
  /** Routes with one address share their connections. */
  readonly address: string;
  readonly throttle: Throttle;
  /** The date of its last result or error. */
  answeredAt: number | undefined;

  constructor(
    readonly settings: GsupHlrSettings,
    clock: Clock,
    previous?: GsupHlr,
  ) {
    this.address = formatEndpoint({ ...settings.gsup, host: plainHost(settings.gsup.host) });
    this.throttle = new Throttle(clock, settings.rateLimit);
    if (previous?.address === this.address) this.answeredAt = previous.answeredAt;
  }
}
