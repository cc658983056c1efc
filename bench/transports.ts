/** The program that sctp.ts runs. Its argument is the number of attaches in a round. */
import { withGateway } from './gateway.js';
import { closedLoop, cpuRatio, inTurns, medianRun } from './load.js';

const ROUNDS = 9;
const TURNS = 4;
const round = { count: Number(process.argv[2]), population: 10_000 };
const load = { ...round, count: round.count / TURNS };

const runs = await withGateway({ transport: 'tcp' }, (tcp) =>
  withGateway({ transport: 'sctp' }, async (sctp) => {
    // Under emulation, V8 takes more than one round to compile all that is used.
    for (const subject of [tcp, sctp]) await closedLoop(subject, round);
    return inTurns(
      ROUNDS,
      {
        tcp: () => closedLoop(tcp, load),
        sctp: () => closedLoop(sctp, load),
      },
      TURNS,
    );
  }),
);
console.log(
  JSON.stringify({
    vsTcp: cpuRatio(runs.sctp, runs.tcp),
    sctp: medianRun(runs.sctp),
    tcp: medianRun(runs.tcp),
  }),
);
