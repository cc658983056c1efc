/** npm run bench [-- --json] [--quick] [--against FOLDER] [PART...]; docs/development/performance.md has the parts. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { stringify } from 'yaml';
import { measureAttaches, measureRelayed } from './attaches.js';
import { measureAlone } from './alone.js';
import { measureBuilds } from './builds.js';
import { measureBurst } from './burst.js';
import { measureCancel } from './cancel.js';
import { type CodecFigures, measureCodecs } from './codecs.js';
import { measureConsole } from './console.js';
import { measureGrowth, measureOpenDialogues } from './growth.js';
import { measureHistory } from './history.js';
import { measureHome } from './home.js';
import { processorName } from './processes.js';
import { measureSctp } from './sctp.js';
import { measureSmsc } from './smsc.js';
import { measureTraces } from './traces.js';

const { values, positionals } = parseArgs({
  options: { json: { type: 'boolean' }, quick: { type: 'boolean' }, against: { type: 'string' } },
  allowPositionals: true,
});
const scale = values.quick ? 0.1 : 1;

const missing = ['osmo-hlr', 'osmo-msc', 'gcc', 'erlc', 'tshark', 'curl', 'jq'].filter(
  (peer) => spawnSync('sh', ['-c', `command -v ${peer}`]).status !== 0,
);
if (missing.length > 0) {
  console.error(
    `Not found: ${missing.join(', ')}. On Debian: apt-get install osmo-hlr osmo-msc gcc libc6-dev erlang-base erlang-asn1 tshark curl jq`,
  );
  process.exit(2);
}

const { against } = values;
const isBuilt = against !== undefined && existsSync(`${against}/dist/cli/main.js`);
if (!isBuilt && (against !== undefined || positionals.includes('builds'))) {
  console.error('--against: give the folder of another checkout, in which "npm ci" has been run');
  process.exit(2);
}

async function part<T>(
  name: string,
  measure: (scale: number) => Promise<T>,
): Promise<T | undefined> {
  if (positionals.length > 0 && !positionals.includes(name)) return undefined;
  console.error(`Measuring ${name}…`);
  return measure(scale);
}

const codecs = await part('codecs', measureCodecs);
const attaches = await part('attaches', measureAttaches);
const alone = await part('alone', measureAlone);
const bursts = await part('burst', measureBurst);
const relayed = await part('relayed', measureRelayed);
const home = await part('home', measureHome);
const history = await part('history', measureHistory);
const smsc = await part('smsc', measureSmsc);
const builds = isBuilt ? await part('builds', () => measureBuilds(against, scale)) : undefined;
const sctp = await part('sctp', measureSctp);
const dialogues = await part('dialogues', measureOpenDialogues);
const growth = await part('growth', measureGrowth);
const slowestRequestMilliseconds = await part('console', measureConsole);
const cancel = await part('cancel', measureCancel);
const traces = await part('traces', measureTraces);

/** Over both messages together. */
function codecRatio({ authentication, insert }: CodecFigures, way: 'decode' | 'encode'): number {
  return (
    (authentication.ours[way] + insert.ours[way]) /
    (authentication.erlang[way] + insert.erlang[way])
  );
}

const report = {
  machine: { cpu: processorName(), cores: cpus().length, node: process.version },
  ratios: {
    cpuPerAttachVsOsmoHlr: attaches?.vsOsmoHlr,
    aloneVsOsmoHlr: alone?.vsOsmoHlr,
    attachVsOtherBuild: builds?.attach.vsOtherBuild,
    sctpVsTcp: sctp?.vsTcp,
    relayedAttachVsOsmoHlr: relayed?.vsOsmoHlr,
    homeAttachVsOsmoHlr: home?.vsOsmoHlr,
    attachWithVsWithoutHistory: history?.withVsWithout,
    searchVsJq: history && history.search.oursSeconds / history.search.jqSeconds,
    smscVsOsmoMsc: smsc?.accepting.vsOsmoMsc,
    smscWithLookUpsVsOsmoMsc: smsc?.acceptingWithLookUps.vsOsmoMsc,
    millionVsFewMessagesMemory: smsc?.waiting.memoryLargeVsSmall,
    millionVsFewMessagesDelivery: smsc?.waiting.deliveryLargeVsSmall,
    decodeVsErlang: codecs && codecRatio(codecs, 'decode'),
    encodeVsErlang: codecs && codecRatio(codecs, 'encode'),
    traceVsTshark: traces && traces.oursSeconds / traces.tsharkSeconds,
    millionVsFewSubscribers: growth?.subscribers.largeVsSmall,
    manyVsFewRoutes: growth?.routes.largeVsSmall,
    sharedVsOwnMsisdn: growth?.sharedMsisdn.largeVsSmall,
  },
  attaches,
  alone,
  bursts,
  relayed,
  home,
  history,
  smsc,
  builds,
  sctp,
  codecs,
  traces,
  slowestRequestMilliseconds,
  cancel,
  growth: (growth ?? dialogues) && { ...growth, openDialogues: dialogues },
};
const json = JSON.stringify(report, (_, value: unknown) =>
  typeof value === 'number' ? Number(value.toPrecision(3)) : value,
);
console.log(values.json ? json : stringify(JSON.parse(json)).trimEnd());
