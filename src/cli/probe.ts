import { loadConfig } from '../config/load.js';
import { type Followed, Follower } from '../operator/follower.js';
import type { ProbeRequest, ProbeResult } from '../operator/probe.js';
import { type Ask, conclusionsOf, survey, type Trial } from '../operator/survey.js';
import { digits, keyword, keywordOf } from '../files/scalars.js';
import { RequestError } from '../foundation/errors.js';
import { columns } from '../foundation/columns.js';
import { printable } from '../foundation/text.js';
import { byImsiPrefix, type RouteSettings } from '../gateway/settings.js';
import { drawLadder } from '../trace/views/ladder.js';
import { stepOf } from '../trace/views/live-ladder.js';
import { type CaptureFlags, openCapture } from './capture.js';
import { isConfirmed } from './confirm.js';
import { readFlag } from './flags.js';
import { EXIT, type ExitCode, print, printText, terminalWidth } from './output.js';
import { openProber } from './prober.js';
import { openLog, withCleanup } from '../daemon/process.js';

interface Flags extends CaptureFlags {
  readonly config: string;
  readonly node?: string;
  readonly yes?: true;
}

const PROBES = {
  auth: { procedures: ['SendAuthInfo'], effect: undefined },
  attach: {
    procedures: ['SendAuthInfo', 'UpdateLocation'],
    effect: 'registers the subscriber here, and cancels them wherever they are attached now',
  },
  purge: { procedures: ['PurgeMS'], effect: 'marks the subscriber as unreachable' },
  survey: { procedures: ['SendAuthInfo'], effect: undefined },
} as const;

export default async function probe(
  written: string,
  subscriber: string,
  flags: Flags,
): Promise<ExitCode> {
  const kind = readFlag('procedure', keywordOf(PROBES), written);
  const { procedures, effect } = PROBES[kind];
  const imsi = readFlag('imsi', digits(5, 15), subscriber);
  const config = loadConfig(flags.config);
  const names = config.nodes.map(({ name }) => name);
  const node = readFlag('--node', keyword(names).optional(), flags.node);
  const protocol = byImsiPrefix(config).find(imsi)?.protocol ?? 'MAP';
  if (effect && !(await isConfirmed(`In the HLR, this ${effect}.`, flags))) return EXIT.failure;

  return withCleanup(async (defer) => {
    const log = await openLog({ level: 'error', maskImsi: false });
    const capture = await openCapture(flags, config.ss7, log);
    defer(() => capture?.close());
    const prober = await openProber(
      config,
      { ...flags, needsLinks: protocol === 'MAP' },
      { log, capture, defer },
    );
    if (!prober) return EXIT.failure;

    const ask: Ask = async (route) => {
      const request: ProbeRequest = { imsi, node, procedures, route };
      const followed: Followed[] = [];
      const follower = new Follower(config.ss7, imsi, (one) => followed.push(one));
      let result: ProbeResult | undefined;
      for (const event of await prober.ask(request)) {
        if (event.kind === 'probed') result = event.result;
        else follower.add(event);
      }
      if (!result) throw new RequestError('The gateway has given no answer.');
      const packets = prober.isCapturing ? [] : followed.flatMap((one) => one.packets);
      for (const packet of packets) capture?.add(packet, packet.time);
      return { result, followed };
    };
    return kind === 'survey'
      ? showSurvey(ask, protocol)
      : showProbe(ask, protocol, !!flags.showKeys);
  });
}

async function showProbe(ask: Ask, protocol: string, showKeys: boolean): Promise<ExitCode> {
  const { result, followed } = await ask(undefined);
  const start = followed[0]?.packets[0].time ?? 0;
  const steps = followed.map(({ message, packets: [first] }) => {
    return { ...stepOf(message, first, showKeys), note: `${(first.time - start).toFixed(0)} ms` };
  });
  const { node, reports, diagnosis } = result;
  const timings = reports.map(
    ({ procedure, outcome, duration }) =>
      `${procedure}: ${outcome} after ${duration.toFixed(1)} ms`,
  );
  const ladder = drawLadder(
    [`${node} (GSUP)`, 'gateway', `HLR (${protocol})`],
    steps,
    terminalWidth(),
  );
  await printText([...ladder, '', ...timings, ...diagnosis].map(printable));
  return diagnosis.length > 0 || reports.length === 0 ? EXIT.failure : EXIT.success;
}

async function showSurvey(ask: Ask, protocol: RouteSettings['protocol']): Promise<ExitCode> {
  const widths = [0, 0, 0, 0, 9];
  const printRow = (...cells: string[]): Promise<void> =>
    print(columns([cells.map(printable)], terminalWidth(), widths));
  await printRow('VERSION', 'ASKED FOR', 'VECTORS', 'SEGMENTS', 'TIME', 'OUTCOME');
  const trials: Trial[] = [];
  for await (const trial of survey(ask, protocol)) {
    const { version = 'GSUP', asked = 'any', vectors, segments, duration, outcome } = trial;
    const time = `${duration.toFixed(1)} ms`;
    await printRow(...[version, asked, vectors, segments].map(String), time, outcome);
    trials.push(trial);
  }
  const conclusions = conclusionsOf(trials);
  // A version that the HLR has refused says less than one in which it has answered.
  const telling =
    trials.find(({ outcome }) => !['refused', 'abort'].includes(outcome)) ?? trials[0];
  await printText(['', ...(conclusions ?? telling?.diagnosis ?? [])].map(printable));
  return conclusions ? EXIT.success : EXIT.failure;
}
