/** What the HLR owes: cancellations to nodes, alerts to service centres, and resets after a restore. */
import { messageOf } from '../../foundation/errors.js';
import type { ForeignNode, HlrRecord } from '../../register/hlr-record.js';
import type { OwedCancellation, WaitingCentre } from '../../register/hlr-record.js';
import { batchesOf } from '../../register/store.js';
import type { HomeContext } from './context.js';
import { moved, owesSomething, type Turn } from './records.js';

/** TS 29.002 §25.10.4: a service centre whose alerts keep failing is dropped. */
const MAX_ALERTS = 10;
const AT_ONCE = 32;

const keyOf = ({ role, number }: ForeignNode): string => `${role}/${number}`;

export class Errands {
  /** By IMSI and peer: what has been sent, and is not yet settled. */
  private readonly underWay = new Map<string, Promise<void>>();

  constructor(private readonly context: () => HomeContext) {}

  /**
   * Sends what the subscriber's record says is owed, and resolves once each has been answered or has
   * failed. They leave within a turn, so a cancellation cannot follow a newer update's result.
   */
  async run(imsi: string): Promise<void> {
    const { records } = this.context();
    const started = await records.inTurn(imsi, async (turn) => {
      const { cancellations, centres } = turn.record;
      const due = centres.filter(({ failedAlerts }) => failedAlerts !== undefined);
      return [
        ...cancellations.map((one) =>
          this.once(`${imsi}/${keyOf(one)}/${one.since}`, () => this.cancel(imsi, one)),
        ),
        ...due.map((one) =>
          this.once(`${imsi}/${one.address.toString('hex')}`, () => this.alert(turn, one)),
        ),
      ];
    });
    await Promise.all(started);
  }

  /** Whatever fails here stays owed, and `runAll` comes back to it. */
  start(imsi: string): void {
    const { work, log } = this.context();
    work.track(
      this.run(imsi).catch((error: unknown) =>
        log.warn({ imsi, problem: messageOf(error) }, 'errand postponed'),
      ),
    );
  }

  async runAll(): Promise<void> {
    const { records, stopping } = this.context();
    await this.resetNodes();
    for await (const batch of batchesOf(records.register.hlr.all(), AT_ONCE)) {
      if (stopping.aborted) return;
      await Promise.all(
        batch.flatMap(({ imsi, record }) => (owesSomething(record) ? this.run(imsi) : [])),
      );
    }
  }

  /** Service must not outlive the record, so a node that still serves the subscriber is cancelled first. */
  async expire(maxAge: number): Promise<void> {
    const { records, clock, stopping } = this.context();
    const isOld = (date: number): boolean => clock.date() - date > maxAge;
    for await (const { imsi, record: entry } of records.register.hlr.all()) {
      if (stopping.aborted) return;
      const { serving = [], cancellations = [] } = entry;
      if (
        ![entry.updatedAt, ...[...serving, ...cancellations].map(({ since }) => since)].some(isOld)
      )
        continue;
      await records.inTurn(imsi, (turn) => {
        const { record, entry: current } = turn;
        const kept: HlrRecord = {
          ...record,
          cancellations: record.cancellations.filter(({ since }) => !isOld(since)),
          centres: current && isOld(current.updatedAt) ? [] : record.centres,
        };
        const gone = { type: 'update', since: clock.date() } as const;
        const old = record.serving.filter(({ since }) => isOld(since));
        return turn.commit(
          old.reduce((next, { role }) => moved(next, role, undefined, gone), kept),
        );
      });
    }
  }

  private once(key: string, errand: () => Promise<void>): Promise<void> {
    const running = this.underWay.get(key) ?? errand().finally(() => this.underWay.delete(key));
    this.underWay.set(key, running);
    return running;
  }

  /** An error is an answer too: the node does not have the subscriber, or will never take the request. */
  private async cancel(imsi: string, owed: OwedCancellation): Promise<void> {
    const { caller, records, timers } = this.context();
    const { lmsi, type: cancelType } = owed;
    const sources = {
      gsup: { imsi, cancelType },
      gateway: lmsi ? { withLmsi: { imsi, lmsi } } : { imsiAlone: imsi },
    };
    const outcome = await caller.askNode(owed, 'home-cancel', sources, timers.request);
    if (outcome.kind === 'failed' && !outcome.mapError) return;
    await records.inTurn(imsi, (turn) => {
      const cancellations = turn.record.cancellations.filter(
        (one) => keyOf(one) !== keyOf(owed) || one.since !== owed.since,
      );
      return turn.commit({ ...turn.record, cancellations });
    });
  }

  private async alert({ imsi, msisdn }: Turn, centre: WaitingCentre): Promise<void> {
    const { caller, records, timers } = this.context();
    const sources = { gsup: { imsi }, gateway: { msisdn, serviceCentre: centre.address } };
    const { kind } = await caller.alert(centre, sources, timers.request);
    await records.inTurn(imsi, (turn) => {
      const centres = turn.record.centres.flatMap((one) => {
        // A centre whose message has failed again meanwhile waits anew.
        if (!one.address.equals(centre.address) || one.failedAlerts === undefined) return one;
        const failedAlerts = one.failedAlerts + 1;
        return kind === 'success' || failedAlerts >= MAX_ALERTS ? [] : { ...one, failedAlerts };
      });
      return turn.commit({ ...turn.record, centres });
    });
  }

  /** TS 29.002 §19.3.2.2: a backup may be out of date, so each node that it names registers its subscribers again. */
  private async resetNodes(): Promise<void> {
    const { records, caller, hlrNumber, timers } = this.context();
    const reset = async (node: ForeignNode): Promise<void> => {
      const { kind } = await caller.askNode(
        node,
        'home-reset',
        { gateway: { hlrNumber } },
        timers.node,
      );
      if (kind === 'success') await records.register.hlr.settleReset(node);
    };
    for await (const nodes of batchesOf(records.register.hlr.owedResets(), AT_ONCE))
      await Promise.all(nodes.map(reset));
  }
}
