import type { Visitors } from '../subscribers/subscribers.js';

/**
 * The indicator MNRF (TS 23.040 §3.2.6) of the subscribers at one node: a short message has found
 * the phone absent, and the HLR is to be told when it is heard again.
 */
export class NotReachable {
  /** The alerts under way. One is stale if the phone has been absent again since it began. */
  private readonly alerts = new Map<string, { isStale: boolean }>();

  constructor(private readonly visitors: Pick<Visitors, 'inTurn' | 'read'>) {}

  /**
   * False, and nothing is set, if an update has been accepted since the one at `confirmedAt`. Rejects
   * if the register cannot keep it.
   */
  set(imsi: string, confirmedAt: number): Promise<boolean> {
    return this.visitors.inTurn(imsi, async (subscriber) => {
      const entry = subscriber.record.read();
      if (entry?.subscription && entry.confirmedAt > confirmedAt) return false;
      if (entry) await subscriber.report('amended', { mnrf: true });
      const alert = this.alerts.get(imsi);
      if (alert) alert.isStale = true;
      return true;
    });
  }

  /** Calls `tellHlr` if the flag is set. It stays set, for the next contact, unless that gives true. */
  async alert(imsi: string, tellHlr: () => Promise<boolean>): Promise<void> {
    const entry = await this.visitors.read(imsi).catch(() => undefined);
    if (!entry?.mnrf || !entry.subscription || this.alerts.get(imsi)?.isStale === false) return;
    const alert = { isStale: false };
    this.alerts.set(imsi, alert);
    try {
      if (!(await tellHlr())) return;
      await this.visitors.inTurn(imsi, async (subscriber) => {
        if (!alert.isStale) await subscriber.report('amended', { mnrf: undefined });
      });
    } finally {
      if (this.alerts.get(imsi) === alert) this.alerts.delete(imsi);
    }
  }
}
