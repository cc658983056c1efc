/** Finds out what an HLR supports for authentication, by requesting vectors in several ways. */
import type { RouteSettings } from '../config/settings.js';
import type { Followed } from './follower.js';
import type { ProbeRequest, ProbeResult } from './probe.js';
import { SLOW_PARTNER_HINT } from './reasons.js';

export type Ask = (
  route: ProbeRequest['route'],
) => Promise<{ result: ProbeResult; followed: readonly Followed[] }>;

export interface Trial extends ProbeResult {
  /** The MAP version. It is undefined for GSUP, which has no versions. */
  readonly version: number | undefined;
  /** The number of vectors requested. Only MAP version 3 can specify it. */
  readonly asked: number | undefined;
  readonly outcome: string;
  readonly duration: number;
  /** The most segments that one of the HLR's messages came in. */
  readonly segments: number;
  readonly title: string | undefined;
  /** Whether the trial ran with extended timers in place of the route's own. */
  readonly hasExtendedTimers: boolean;
}

const MAX_VECTORS = 5;
/** These outcomes mean that the request did not reach the HLR, and that further trials would not either. */
const UNREACHABLE = ['noRoute', 'noLink'];

const EXTENDED_TIMERS = { authentication: 30_000, mscAuthentication: 30_000 };
/** A slower answer leaves too little of OsmoMSC's default timer X1 for the rest of the location update. */
const SLOW = 2_000;
/** These timers match deploy/config/slow-partner.yaml. */
const SLOW_TIMERS =
  '{ authentication: 15s, locationUpdate: 30s, mscAuthentication: 15s, mscLocationUpdate: 15s }';

async function tryOne(ask: Ask, version?: number, asked?: number, isSlow = false): Promise<Trial> {
  const { result, followed } = await ask({
    versions: { infoRetrieval: version },
    maxVectors: asked,
    timers: isSlow ? EXTENDED_TIMERS : undefined,
  });
  const { outcome = 'other', duration = 0, transactionId } = result.reports[0] ?? {};
  const inDialogue = followed.flatMap(({ message, packets }) =>
    message.protocol === 'tcap' && message.dialogue.sides[0].id === transactionId
      ? { ...message, segments: packets.length }
      : [],
  );
  const answers = inDialogue.filter(({ from }) => from === 1);
  // If a later request in the dialogue times out, the node still gets the earlier vectors and the procedure
  // reports success. Only the abort shows the timeout.
  const wasAborted = inDialogue.at(-1)?.message.type === 'abort' && outcome === 'success';
  return {
    ...result,
    version,
    asked,
    hasExtendedTimers: isSlow,
    outcome: wasAborted ? 'timeout' : outcome,
    duration,
    segments: Math.max(0, ...answers.map(({ segments }) => segments)),
    title: answers[0]?.calling?.globalTitle?.digits,
  };
}

/**
 * Runs the trials. A single vector fits in any message, so the versions are tested first, and larger numbers
 * of vectors afterwards.
 */
export async function* survey(ask: Ask, protocol: RouteSettings['protocol']): AsyncIterable<Trial> {
  let first = await (protocol === 'GSUP' ? tryOne(ask) : tryOne(ask, 3, 1));
  yield first;
  if (protocol === 'GSUP') return;
  if (first.outcome === 'timeout') yield (first = await tryOne(ask, 3, 1, true));
  const needsExtendedTimers = first.hasExtendedTimers && first.outcome !== 'timeout';
  if (UNREACHABLE.includes(first.outcome)) return;
  for (const version of [2, 1]) yield await tryOne(ask, version, undefined, needsExtendedTimers);
  for (let asked = MAX_VECTORS; first.outcome === 'success' && asked > 1; asked--) {
    const trial = await tryOne(ask, 3, asked, needsExtendedTimers);
    yield trial;
    if (trial.outcome === 'success') return;
  }
}

/** Returns the findings, followed by suggested configuration lines, or undefined if no trial succeeded. */
export function conclusionsOf(trials: readonly Trial[]): string[] | undefined {
  const good = trials.filter(({ outcome }) => outcome === 'success');
  const [best] = good.toSorted(
    (a, b) => (b.version ?? 0) - (a.version ?? 0) || (b.asked ?? 0) - (a.asked ?? 0),
  );
  if (!best) return undefined;
  const vectors = `Vectors that get through for one request: ${best.vectors}.`;
  const times = good.map(({ duration }) => duration);
  const time = `Answer time: ${Math.min(...times).toFixed(1)} to ${Math.max(...times).toFixed(1)} ms.`;
  if (!best.route || !best.version) return [vectors, time, 'The route needs no further keys.'];
  const { name, e214Prefix, globalTitle, trustedTitles } = best.route;
  const isLimited = best.asked !== undefined && best.asked < MAX_VECTORS;
  const areLargeLost = trials.some(
    ({ asked = 0, outcome }) => asked > 1 && ['timeout', 'returned'].includes(outcome),
  );
  const segments = good.some((one) => one.segments > 1)
    ? 'they get through'
    : areLargeLost
      ? 'they do not get through'
      : 'not known, since no answer needed them';
  const titles = [...new Set(good.flatMap(({ title }) => title ?? []))];
  const untrusted = titles.filter(
    (title) =>
      ![e214Prefix, globalTitle, ...trustedTitles].some((one) => one && title.startsWith(one)),
  );
  const isSlow = Math.max(...times) > SLOW;
  const quoted = [...trustedTitles, ...untrusted].map((title) => `'${title}'`);
  return [
    `Versions that work: ${[...new Set(good.map(({ version }) => version))].join(', ')}.`,
    vectors,
    `Segmented messages: ${segments}.`,
    `The HLR answers from: ${titles.join(', ') || 'its point code, with no global title'}.`,
    time,
    ...(isSlow ? [SLOW_PARTNER_HINT] : []),
    '',
    '# Put these keys into the entry of this name:',
    'hlrs:',
    `  - name: ${JSON.stringify(name).replace(/^"([a-z][\w-]*)"$/i, '$1')}`,
    `    versions: { infoRetrieval: ${best.version} }`,
    ...(isLimited ? [`    maxVectors: ${best.asked}`] : []),
    ...(isSlow ? [`    timers: ${SLOW_TIMERS}`] : []),
    ...(quoted.length > 0 ? [`    trustedTitles: [${quoted.join(', ')}]`] : []),
  ];
}
