import { decodeApn } from '../../foundation/apn.js';
import { DecodeError } from '../../foundation/errors.js';
import { printable } from '../../foundation/text.js';
import type { PdpInfo } from '../../gsup/elements.js';
import { readArgument } from '../../mapping/reading.js';
import type { Translated } from '../../mapping/translation.js';
import type { GatewayFacts } from '../../mapping/vocabulary.js';
import type { Subscription } from '../../register/records.js';
import type { Invocation, MapDialogue, MapUser } from '../../ss7/map/dialogue.js';
import { resultOf, unservedResponse } from '../dialogues/responses.js';
import { type Access, restrictionIn } from '../subscribers/authorisation.js';
import { ALL_TELESERVICES, barsMore, NO_BARRING } from '../subscribers/barring.js';
import { NO_SUBSCRIPTION, withDelete, withInsert } from '../subscribers/subscription.js';
import { notAppliedIn } from './applied-by-pbx.js';
import type { Subject, VisitedRequest } from './context.js';

/** An insert or a delete that the HLR has sent in a dialogue of its own, while the update was open. */
export interface StandAloneChange {
  readonly kind: 'insert' | 'delete';
  readonly translated: Translated;
  /** Applies the change as if there were no update. */
  readonly applyAlone: () => Promise<unknown>;
}

/** Collects and acknowledges the inserts that arrive inside the update, or beside it. */
export class Collector implements MapUser {
  subscription = NO_SUBSCRIPTION;
  readonly facts: GatewayFacts = {};
  unreadable: string | undefined;

  constructor(
    private readonly request: VisitedRequest,
    private readonly dialogue: MapDialogue,
    readonly standAlone: StandAloneChange[],
  ) {}

  /**
   * Merges an insert into the subscription. An update starts from an empty subscription, so its "complete
   * list" flags are ignored, and a duplicate of the first insert erases nothing.
   */
  add(translated: Translated, isComplete = false): void {
    // If the HLR lists no teleservices, all are allowed. Once it lists any, only those listed are allowed.
    if (translated.gateway.teleservices && !this.facts.teleservices) {
      const barring = { ...(this.subscription.barring ?? NO_BARRING), withheld: ALL_TELESERVICES };
      this.subscription = { ...this.subscription, barring };
    }
    this.subscription = withInsert(this.subscription, translated, isComplete);
    Object.assign(this.facts, translated.gateway);
    logLeftOut(this.request, translated);
  }

  /** Must be called last, because a stand-alone change may have overtaken older data of the update. */
  addStandAloneChanges(): void {
    for (const { kind, translated } of this.standAlone) {
      if (kind === 'insert') this.add(translated, translated.gsup.pdpInfoComplete);
      else this.subscription = withDelete(this.subscription, translated);
    }
  }

  /** Whether the inserts so far forbid something that `old` allows. */
  mayRestrict(old: Subscription | undefined, access: Access): boolean {
    const { barring } = this.subscription;
    if (this.unreadable !== undefined || restrictionIn(this.facts, barring, access)) return true;
    return barsMore(barring ?? NO_BARRING, old?.barring ?? NO_BARRING);
  }

  invoked(invocation: Invocation): void {
    const { dialogue, request } = this;
    const { operation, parameter } = invocation;
    const binding = request.context.profile.tables.forNestedInsert(request.table.role, operation);
    if (!binding) {
      dialogue.respond(invocation, unservedResponse(operation));
      return;
    }
    const reading = readArgument(binding.table, binding.version, parameter);
    if (reading instanceof DecodeError) {
      dialogue.rejectArgument(invocation, reading);
      return;
    }
    this.add(reading.translated);
    const notApplied = notAppliedIn(reading.value, request.node.settings.pbxApplies);
    dialogue.respond(invocation, resultOf(binding.version, { request: notApplied }));
  }

  rejected(problem: string, detail: string): void {
    if (problem === 'mistypedParameter') this.unreadable = detail;
  }
}

export function logLeftOut(
  { node: { name: node }, imsi, context: { log } }: Subject,
  { leftOut }: Translated,
): void {
  for (const { pdpContextId, apn } of leftOut as PdpInfo[]) {
    const fields = { node, imsi, pdpContextId, apn: apn && printable(decodeApn(apn)) };
    log.warn(fields, 'PDP context left out: GSUP cannot carry it');
  }
}
