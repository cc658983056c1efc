/** The service centre: its CPU for a submission beside osmo-msc's, and what a million waiting messages cost. */
import { TurnoverMap } from '../src/foundation/turnover-map.js';
import { errorFor, resultFor } from '../src/gsup/codec.js';
import { withGateway } from './gateway.js';
import { closedLoop, cpuRatio, inTurns, medianRun, type Run, type Subject } from './load.js';
import { imsiOf } from './messages.js';
import { msisdnOf, OSMO_HLR, OSMO_HLR_CTRL, withOsmoHlr } from './osmo-hlr.js';
import { withOsmoMsc } from './osmo-msc.js';
import { inRamDisk, mean, type Measured, median } from './processes.js';
import { LOGIN, SmppClient, submissionTo } from './smpp-client.js';

/** So many phones are off, and as many others are on. */
const PHONES = 1_000;
/** With so many recipients, the gateway has forgotten osmo-hlr's answer by the time that it needs it again. */
const MANY_PHONES = 10_000;
const ROUNDS = 7;
const TURNS = 3;
const FEW = 1_000;
const IMSI_UNKNOWN = 2;

/** A turn of osmo-msc's has had a search if it took this many times the CPU of its cheapest turn. */
const SEARCH_FACTOR = 1.5;

/** One application may fill half of the store, so a second one sends the messages that are delivered. */
const SECOND_LOGIN = { ...LOGIN, name: 'second' };

const SUBMISSIONS = Array.from({ length: MANY_PHONES }, (_, index) =>
  submissionTo(msisdnOf(index)),
);
const submissionOf = (index: number): Buffer => SUBMISSIONS[index] as Buffer;

interface Backlog {
  readonly messages: number;
  readonly memoryMegabytes: number;
  readonly delivery: Run;
  /** The seconds from the start of the process until it listens, and until it has delivered a new message. */
  readonly listensAfterSeconds: number;
  readonly deliversAfterSeconds: number;
}

export interface SmscFigures {
  readonly accepting: {
    readonly vsOsmoMsc: number;
    readonly vsOsmoMscWithItsSearches: number;
    readonly turnsCounted: number;
    readonly gateway: Run;
    readonly osmoMsc: Run;
  };
  readonly acceptingWithLookUps: SmscFigures['accepting'];
  readonly waiting: {
    readonly memoryLargeVsSmall: number;
    readonly deliveryLargeVsSmall: number;
    readonly deliveryCpuLargeVsSmall: number;
    readonly small: Backlog;
    readonly large: Backlog;
  };
}

interface Centre {
  readonly measured: Measured;
  /** Each step stores a message for a phone that is off. */
  readonly storing: Subject;
  /** Each step sends a message to a phone that is on, and ends when the MSC has it. */
  readonly delivering: Subject;
}

const storingAt = (measured: Measured, application: SmppClient): Subject => ({
  measured,
  attacher: { attach: (index) => application.submit(submissionOf(index)) },
});

/** Runs a gateway in front of osmo-hlr. This process plays its applications and its MSC. */
function withCentre<T>(
  name: string,
  path: string,
  task: (centre: Centre) => Promise<T>,
): Promise<T> {
  const applications = [LOGIN, SECOND_LOGIN].map((login) => ({ ...login, rateLimit: 1_000_000 }));
  const setup = {
    nodes: [{ name, role: 'msc', number: '447700900101' }],
    routes: [{ name: 'own', imsiPrefix: '00101', gsup: OSMO_HLR, ctrl: OSMO_HLR_CTRL }],
    smsc: { number: '447700900200', listen: '127.0.0.1:0', applications },
    register: { path },
    ipaName: name,
  };
  return withGateway(setup, async ({ measured, attacher: msc }) => {
    const awaited = new TurnoverMap<string, () => void>();
    msc.answer = (request) => {
      const arrived = awaited.get(request.imsi);
      awaited.delete(request.imsi);
      arrived?.();
      return arrived ? resultFor(request) : errorFor(request, { cause: IMSI_UNKNOWN });
    };
    const port = Number(await measured.prints(/"smpp":"127.0.0.1:(\d+)"/));
    const first = await SmppClient.bind({ host: '127.0.0.1', port });
    const second = await SmppClient.bind({ host: '127.0.0.1', port }, SECOND_LOGIN);
    const deliver = async (index: number): Promise<void> => {
      const arrival = new Promise<void>((resolve) => awaited.set(imsiOf(PHONES + index), resolve));
      await Promise.all([second.submit(submissionOf(PHONES + index)), arrival]);
    };
    const delivering = { measured, attacher: { attach: deliver } };
    return task({ measured, storing: storingAt(measured, first), delivering }).finally(() => {
      first.close();
      second.close();
    });
  });
}

/**
 * About once a second, osmo-msc searches its database for a message that it can deliver, which takes longer
 * the more it holds. That is no part of accepting, so `vsOsmoMsc` leaves out the turns that had a search.
 */
function compareAccepting(runs: Record<'gateway' | 'osmoMsc', Run[]>): SmscFigures['accepting'] {
  const cpuOf = (all: Run[]): number[] => all.map((run) => run.cpuMicroseconds);
  const theirs = cpuOf(runs.osmoMsc);
  const hadNoSearch = (_: Run, turn: number): boolean =>
    (theirs[turn] ?? NaN) < SEARCH_FACTOR * Math.min(...theirs);
  const [gateway, osmoMsc] = [runs.gateway.filter(hadNoSearch), runs.osmoMsc.filter(hadNoSearch)];
  return {
    vsOsmoMsc: cpuRatio(gateway, osmoMsc),
    vsOsmoMscWithItsSearches: mean(cpuOf(runs.gateway)) / mean(theirs),
    turnsCounted: gateway.length,
    gateway: medianRun(gateway),
    osmoMsc: medianRun(osmoMsc),
  };
}

function measureAccepting(
  behind: Measured,
  population: number,
  scale: number,
): Promise<SmscFigures['accepting']> {
  // The kernel counts CPU in steps of 10 ms, so a quick run has fewer turns, and not shorter ones.
  const load = { count: 10_000, population };
  return inRamDisk((path) =>
    withCentre('MSC-1', path, ({ storing }) =>
      withOsmoMsc(async (osmoMsc, application) => {
        const runners = {
          gateway: (turn: number) =>
            closedLoop({ ...storing, behind }, { ...load, first: turn * load.count }),
          osmoMsc: () => closedLoop(storingAt(osmoMsc, application), load),
        };
        return compareAccepting(await inTurns(Math.ceil(ROUNDS * TURNS * scale), runners));
      }),
    ),
  );
}

/** Starts a gateway on a register that has messages. It accepts no other until it has counted them. */
function measureStart(
  path: string,
): Promise<Pick<Backlog, 'listensAfterSeconds' | 'deliversAfterSeconds'>> {
  const start = Date.now();
  return withCentre('MSC-1', path, async ({ measured, delivering }) => {
    const listening = await measured.prints(/"time":"([^"]+)".*"gateway started"/);
    await delivering.attacher.attach(0);
    return {
      listensAfterSeconds: (Date.parse(listening) - start) / 1000,
      deliversAfterSeconds: (Date.now() - start) / 1000,
    };
  });
}

async function measureWaiting(folder: string, scale: number): Promise<SmscFigures['waiting']> {
  const counts = { small: FEW, large: 1_000_000 * scale };
  const load = { count: 3_000 * scale, population: PHONES };
  const { runs, memory } = await withCentre('MSC-1', `${folder}/small`, (small) =>
    withCentre('MSC-2', `${folder}/large`, async (large) => {
      await closedLoop(large.storing, { count: counts.large, population: PHONES });
      await closedLoop(small.storing, { count: counts.small, population: PHONES });
      // Node's room for new objects grows with the work done, so the small gateway must have been busy too.
      await closedLoop(small.delivering, { count: 50_000 * scale, population: PHONES });
      const runners = {
        small: () => closedLoop(small.delivering, load),
        large: () => closedLoop(large.delivering, load),
      };
      return {
        runs: await inTurns(ROUNDS, runners, TURNS),
        memory: { small: small.measured.memoryOctets, large: large.measured.memoryOctets },
      };
    }),
  );
  const backlogOf = async (size: keyof typeof counts): Promise<Backlog> => ({
    messages: counts[size],
    memoryMegabytes: memory[size] / 1e6,
    delivery: medianRun(runs[size]),
    ...(await measureStart(`${folder}/${size}`)),
  });
  return {
    memoryLargeVsSmall: memory.large / memory.small,
    deliveryLargeVsSmall: median(
      runs.small.map((run, round) => run.perSecond / (runs.large[round]?.perSecond ?? NaN)),
    ),
    deliveryCpuLargeVsSmall: cpuRatio(runs.large, runs.small),
    small: await backlogOf('small'),
    large: await backlogOf('large'),
  };
}

export function measureSmsc(scale: number): Promise<SmscFigures> {
  return withOsmoHlr(MANY_PHONES, async ({ measured }) => ({
    accepting: await measureAccepting(measured, PHONES, scale),
    acceptingWithLookUps: await measureAccepting(measured, MANY_PHONES, scale),
    waiting: await inRamDisk((folder) => measureWaiting(folder, scale)),
  }));
}
