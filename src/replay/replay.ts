import type { PrefixMap } from '../foundation/prefix-map.js';
import type { GatewaySettings, RouteSettings } from '../gateway/settings.js';
import { byImsiPrefix, speaksMap } from '../gateway/settings.js';
import { isPacketBarred } from '../gateway/subscribers/barring.js';
import { NO_SUBSCRIPTION } from '../gateway/subscribers/subscription.js';
import type { GsupMessage } from '../gsup/codec.js';
import { typeName } from '../gsup/message-types.js';
import { BARRING_REASONS, RESTRICTIONS } from '../mapping/causes.js';
import { Tables } from '../mapping/tables.js';
import { MemoryStore } from '../register/memory-store.js';
import type { Entry } from '../register/records.js';
import { Register } from '../register/register.js';
import type { TracedTcap } from '../trace/dialogues/dialogue.js';
import { presentGsupFields } from '../trace/views/json-lines.js';
import type { Step } from '../trace/views/steps.js';
import type { JsonObject } from '../trace/views/values.js';
import { addressingDifferences } from './addressing.js';
import { addressOfNode, type DialogueRoles, rolesOf, nodeFor, settingsFromTrace } from './roles.js';
import { wrongDestination } from './destination.js';
import { componentDifferences, describeDifference, type Difference } from './differences.js';
import { differences, handshakeDifference } from './differences.js';
import { missingEssentials } from './essentials.js';
import { type Loss, lossesIn } from './losses.js';
import { Player } from './player.js';
import type { Recording } from './recordings.js';
import { openSandbox, type Sandbox } from './sandbox.js';

/** Apart from `steps`, this is the JSON of `replay --json`. */
export interface DialogueReport {
  readonly frame: number;
  readonly operation: string;
  readonly imsi?: string;
  readonly role?: string;
  readonly status: 'passed' | 'failed' | 'skipped';
  readonly reason: string;
  /** What the node gets. */
  readonly gsup: JsonObject[];
  readonly notCarried: Loss[];
  /** `expected` is the recorded node's, and `actual` is ours. */
  readonly differences: Difference[];
  /** Likewise. It is compared only with a configuration. */
  readonly addressing?: Difference[];
  readonly steps: Step[];
}

export interface ReplayOptions {
  readonly config?: GatewaySettings;
  readonly showKeys: boolean;
  /** What the node is to get, by a dialogue's first frame. It replaces the check of essentials. */
  readonly expectations?: ReadonlyMap<number, JsonObject[]>;
}

/** Longer than any flow waits. */
const ALL_TIMERS = 180_000;

/** These flows ask an MSC whether it has the phone. That question translates nothing of the trace. */
const ONLY_ASK_THE_NODE: readonly string[] = ['roaming-number', 'subscriber-info'];

/** Replays dialogues in order. They share one register, in memory, as they would in life. */
export class Replay {
  private readonly tables: Tables;
  private readonly routes: PrefixMap<RouteSettings> | undefined;
  private readonly register = Register.open(new MemoryStore());

  constructor(
    private readonly options: ReplayOptions,
    shipped = Tables.shipped(),
  ) {
    this.tables = options.config?.tables ?? shipped;
    this.routes = options.config && byImsiPrefix(options.config);
  }

  async run(recording: Recording): Promise<DialogueReport> {
    const { dialogue, messages } = recording;
    const operation = [...dialogue.operations].find((name) => /\D/.test(name)) ?? 'dialogue';
    const base = { frame: dialogue.firstFrame, operation, imsi: dialogue.imsi };
    const skipped = (reason: string): DialogueReport => {
      const nothing = { gsup: [], notCarried: [], differences: [], steps: [] };
      return { ...base, status: 'skipped', reason, ...nothing };
    };

    const roles = rolesOf(recording, this.tables);
    if (typeof roles === 'string') return skipped(roles);
    const fromNetwork = messages.filter(({ from }) => from !== roles.nodeSide);
    const lack = whatIsLacking(recording, roles, fromNetwork);
    if (lack) return skipped(lack);
    const settings = this.options.config ?? settingsFromTrace(roles, messages, this.tables);
    if (typeof settings === 'string') return skipped(settings);
    const node = nodeFor(settings, roles.table.role, addressOfNode(roles));
    if (!node) return skipped(`the configuration has no node with role ${roles.table.role}`);

    const route = (this.routes ?? byImsiPrefix(settings)).find(roles.imsi);
    const hlr = route && speaksMap(route) ? route : undefined;
    if (dialogue.imsi && route && !hlr)
      return skipped('the configuration routes this IMSI to a GSUP server');
    const pointCode = (hlr ?? settings.hlrs.find(speaksMap))?.pointCode ?? 0;
    const register = await this.register;
    const needsEntry = roles.nodeSide === 1 || roles.table.source.peer === 'smsc';
    if (needsEntry && !(await register.get(node.name, roles.imsi))?.subscription) {
      // The subscriber attached before the trace began.
      await register.put(node.name, roles.imsi, {
        confirmedAt: Date.now(),
        hlr: hlr?.name,
        subscription: NO_SUBSCRIPTION,
      });
    }
    // The dialogues of a trace may be those of several nodes, which is no change of one node's numbers.
    const resets = await register.resets(node.name);
    await register.saveResets(
      node.name,
      resets.filter(({ nodeNumbers }) => !nodeNumbers),
    );
    const { showKeys } = this.options;
    const sandbox = await openSandbox(pinned(settings, roles), node, pointCode, register, showKeys);
    const player = new Player(sandbox, roles, settings, node, pointCode);
    const obstacle = await player.play(messages);
    const ours = player.sent;
    if (sandbox.reports.length === 0 || sandbox.reports[0]?.outcome !== 'success')
      await sandbox.clock.advance(ALL_TIMERS);

    const sentToNode = sandbox.ladder.witnessed.flatMap(({ message, isSent }) =>
      isSent && message.protocol === 'gsup' ? (message.message ?? []) : [],
    );
    const delivered = ONLY_ASK_THE_NODE.includes(roles.table.source.flow) ? [] : sentToNode;
    const entry = await register.get(node.name, roles.imsi);
    const fromNode = messages.filter(({ from }) => from === roles.nodeSide);
    const [[recordedFirst], [ourFirst]] = [fromNode, ours];
    const isComparable = this.routes && recordedFirst && ourFirst;
    const problems = [
      ...(isComparable
        ? [
            wrongDestination({ roles, fromNetwork, ours: ourFirst, settings, node, hlr }) ?? [],
          ].flat()
        : []),
      ...judge(sandbox, fromNetwork, ours, obstacle),
      ...this.checkDelivery(base.frame, sandbox, entry, roles, fromNetwork, delivered, ours),
    ];
    return {
      ...base,
      role: node.role,
      status: problems.length > 0 ? 'failed' : 'passed',
      reason: problems.length > 0 ? problems.join('; ') : summary(sandbox, delivered),
      gsup: delivered.map((message) => presentGsup(message, showKeys)),
      notCarried: lossesIn(fromNetwork, roles, (hlr ?? settings).tables, showKeys),
      differences: recordedFirst
        ? [
            ...handshakeDifference(recordedFirst, ourFirst),
            ...componentDifferences(fromNode, ours, showKeys),
          ]
        : [],
      addressing: isComparable && addressingDifferences(recordedFirst, ourFirst, settings),
      steps: sandbox.ladder.steps,
    };
  }

  private checkDelivery(
    frame: number,
    { reports }: Sandbox,
    entry: Entry | undefined,
    roles: DialogueRoles,
    fromNetwork: TracedTcap[],
    delivered: GsupMessage[],
    ours: TracedTcap[],
  ): string[] {
    const { expectations, showKeys } = this.options;
    const expected = expectations?.get(frame);
    if (expectations && !expected) return ['the expectations do not have this dialogue'];
    if (expected) {
      const actual = delivered.map((message) => presentGsup(message, showKeys));
      return differences({ gsup: expected }, { gsup: actual }).map((one) =>
        describeDifference(one, 'expected'),
      );
    }
    const sentImsi = ours[0]?.dialogue.imsi;
    if (
      roles.nodeSide === 0 &&
      roles.begin.dialogue.imsi !== undefined &&
      ours.length > 0 &&
      sentImsi !== roles.imsi
    ) {
      return [`our ${roles.invoke.name ?? 'request'} does not have the subscriber's imsi`];
    }
    const outcome = reports[0]?.outcome;
    // A node that is only told "cancelled", for a new restriction, has no use for the rest.
    const isCancelled =
      roles.table.source.flow === 'insert' && delivered.some(({ cancelType }) => cancelType);
    if (
      (outcome !== 'success' && outcome !== 'noVectors') ||
      !roles.version.operation ||
      roles.table.gsupType === undefined ||
      isCancelled
    )
      return [];
    return missingEssentials(
      fromNetwork.flatMap(({ components }) => components),
      delivered,
      roles.table.role,
      isPacketBarred(entry?.subscription?.barring),
    );
  }
}

function presentGsup(message: GsupMessage, showKeys: boolean): JsonObject {
  return { type: typeName(message.type), ...presentGsupFields(message, { showKeys }) };
}

/** Why the network's side cannot be played, if it cannot. */
function whatIsLacking(
  { dialogue: { returned, sides }, messages, cutFrame }: Recording,
  { nodeSide }: DialogueRoles,
  fromNetwork: readonly TracedTcap[],
): string | undefined {
  const isUnanswered = nodeSide === 0 && !hasVerdict(fromNetwork);
  if (returned && (isUnanswered || messages.length === 1)) {
    const message = messages.length === 1 ? 'its Begin' : 'one of its messages';
    return `SCCP returned ${message} in frame ${returned.frame}: ${returned.cause}`;
  }
  const hasGap = sides[nodeSide === 0 ? 1 : 0].hasGap;
  if (!isUnanswered && !hasGap) return undefined;
  if (cutFrame !== undefined)
    return `the trace lacks one of its messages, and frame ${cutFrame} was cut by the snap length`;
  if (fromNetwork.length === 0)
    return "it is one-sided: the trace has none of the network's messages";
  return isUnanswered
    ? "the trace ends before the network's answer"
    : "the trace lacks one of the network's messages";
}

function hasVerdict(fromNetwork: readonly TracedTcap[]): boolean {
  return fromNetwork.some(
    ({ message, components }) =>
      !message.otid ||
      components.some(({ type }) => type !== 'invoke' && type !== 'returnResultNotLast'),
  );
}

/**
 * The recorded answers are in the recorded version, so the gateway must ask in that one. A recorded
 * fault is to be translated, so the register answers no update.
 */
function pinned(
  settings: GatewaySettings,
  { version: { context } }: DialogueRoles,
): GatewaySettings {
  const versions = { [context.name]: context.version };
  return {
    ...settings,
    hlrs: settings.hlrs.map((hlr) => ({
      ...hlr,
      versions,
      timers: { ...hlr.timers, withoutHlr: 0 },
    })),
    eir: settings.eir && { ...settings.eir, versions },
  };
}

const REFUSALS: Partial<Record<string, string>> = {
  untrustedSender: "screening refuses the calling address; add it to the HLR's trustedTitles",
  invalidDestinationReference: 'the gateway refuses it: the destination reference is no IMSI',
};

/** Outcomes that are the gateway's own, and right, although the HLR gave a result. */
const OWN_VERDICTS: readonly string[] = ['noVectors', ...RESTRICTIONS, ...BARRING_REASONS];

function judge(
  { reports, refusals }: Sandbox,
  fromNetwork: TracedTcap[],
  ours: TracedTcap[],
  obstacle: string | undefined,
): string[] {
  const theirs = fromNetwork.flatMap(({ components }) => components);
  const problems = refusals.map(
    (refusal) => REFUSALS[refusal] ?? `the gateway refuses it: ${refusal}`,
  );
  // A mistake in an element that no table reads does no harm.
  const isRejected = ours.some(({ components }) =>
    components.some(({ type }) => type === 'reject'),
  );
  if (isRejected || reports.some(({ outcome }) => outcome === 'malformed'))
    problems.push(...theirs.flatMap(({ mistake }) => mistake ?? []));
  if (isRejected && problems.length === 0) problems.push('the gateway rejects a component');

  // If the network itself said no, telling the node so is the right thing.
  const last = fromNetwork.at(-1)?.message;
  const saidNo =
    theirs.some(({ type }) => type === 'returnError' || type === 'reject') ||
    last?.type === 'abort' ||
    (last?.type === 'end' && theirs.every(({ type }) => type === 'invoke'));
  for (const { outcome, detail, openedBy } of reports) {
    const isOurs = ['noRoute', 'invalidRequest', 'other'].includes(outcome);
    if (
      outcome === 'success' ||
      OWN_VERDICTS.includes(outcome) ||
      (saidNo && openedBy === 'node' && !isOurs)
    )
      continue;
    const hint = outcome === 'noRoute' ? 'no HLR is configured for this IMSI' : detail;
    problems.push(`the procedure ends in ${outcome}${hint ? ` (${hint})` : ''}`);
  }
  if (obstacle) problems.push(obstacle);
  return [...new Set(problems)];
}

function summary({ reports: [report] }: Sandbox, delivered: GsupMessage[]): string {
  const got = delivered.map(
    ({ type, cause }) => typeName(type) + (cause === undefined ? '' : ` with cause ${cause}`),
  );
  const detail = report?.detail ? ` (${report.detail})` : '';
  const why = report && report.outcome !== 'success' ? `${report.outcome}${detail}: ` : '';
  return `${why}the node gets ${got.join(', then ') || 'no message'}`;
}
