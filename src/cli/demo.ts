import { configFrom } from '../config/load.js';
import { GSUP_PORT } from '../config/schema.js';
import { systemClock as clock } from '../foundation/clock.js';
import { silentLog } from '../foundation/log.js';
import { Gateway } from '../gateway/gateway.js';
import { kindOf } from '../gsup/message-types.js';
import { MemoryStore } from '../register/memory-store.js';
import { Register } from '../register/register.js';
import { SimulatedHlr } from '../simulator/hlr.js';
import { simulatedPoint } from '../simulator/link.js';
import { SimulatedNode } from '../simulator/node.js';
import { DEMO_IMSI, Subscribers } from '../simulator/subscribers.js';
import { Taps } from '../socket/taps.js';
import { tcp } from '../socket/tcp.js';
import { formatEndpoint } from '../socket/transport.js';
import { drawLadder } from '../trace/views/ladder.js';
import { LiveLadder } from '../trace/views/live-ladder.js';
import type { Step } from '../trace/views/steps.js';
import type { Json } from '../trace/views/values.js';
import { type CaptureFlags, openCapture } from './capture.js';
import { EXIT, type ExitCode, printText, terminalWidth } from './output.js';
import { openLog, untilSignalled, withCleanup } from '../daemon/process.js';

interface Flags extends CaptureFlags {
  readonly stay?: true;
}

const HOST = '127.0.0.1';
const LINK_WITHIN = 10_000;

/** The real gateway and the simulated HLR, over TCP on loopback. */
export default function demo(flags: Flags): Promise<ExitCode> {
  return withCleanup(async (defer) => {
    const log = await openLog({ level: 'warn', maskImsi: false });
    const transports = { tcp, sctp: tcp };
    const hlr = new SimulatedHlr(
      {
        ss7: simulatedPoint(186, [{ host: HOST, port: 0 }]),
        number: '447700900001',
        subscribers: new Subscribers(),
      },
      { clock, log: silentLog, transports },
    );
    defer(() => hlr.stop());
    await hlr.start();

    const remote = `${HOST}:${hlr.m3ua.links[0]?.listening?.port ?? 0}`;
    const config = configFrom({
      gsup: { listen: `${HOST}:${flags.stay ? GSUP_PORT : 0}` },
      nodes: [{ name: 'sgsn-1', role: 'sgsn', number: '447700900100', gtpAddress: HOST }],
      ss7: { pointCode: 185, links: [{ name: 'hlr', transport: 'tcp', remote }] },
      hlrs: [{ name: 'home', imsiPrefix: '00101', pointCode: 186, e214Prefix: '44770' }],
    });
    let ladder: LiveLadder | undefined = new LiveLadder(config.ss7, flags.showKeys ?? false);
    const capture = await openCapture(flags, config.ss7, log);
    defer(() => capture?.close());
    const taps = new Taps(capture?.add, (message) => ladder?.add(message));
    const register = await Register.open(new MemoryStore());
    const gateway = new Gateway(config, { clock, log, transports, taps, register });
    defer(() => gateway.stop());
    await gateway.start();
    await capture?.begin();
    await gateway.ss7.m3ua.whenActive(LINK_WITHIN);

    const node = new SimulatedNode(
      await tcp.connect({ remote: [gateway.listening] }),
      clock,
      'SGSN-1',
    );
    const answers = [
      await node.ask('SendAuthInfo', DEMO_IMSI, { cnDomain: 'ps' }),
      await node.ask('UpdateLocation', DEMO_IMSI, { cnDomain: 'ps', currentRat: 'geran' }),
    ];
    const isAttached = answers.every((answer) => answer && kindOf(answer.type) === 'result');
    // Our own node leaving is no cause for a warning.
    log.settings = { ...log.settings, level: 'error' };
    node.close();
    await printText([
      ...drawLadder(
        ['SGSN (GSUP)', 'gateway', 'HLR (MAP)'],
        ladder.steps.map(abridged),
        terminalWidth(),
      ),
      '',
      isAttached ? `IMSI ${DEMO_IMSI} is attached.` : 'The attach failed.',
    ]);
    ladder = undefined;

    if (flags.stay && isAttached) {
      const signalled = untilSignalled();
      await printText([
        `Serving GSUP on ${formatEndpoint(gateway.listening)}. Point osmo-sgsn at it; Ctrl-C ends.`,
      ]);
      log.settings = { ...log.settings, level: 'debug' };
      await signalled;
    }
    return isAttached ? EXIT.success : EXIT.failure;
  });
}

/** The fields that tell the story, so that the whole attach fits a screen. */
const TELLING = ['imsi', 'sgsn-Number', 'msisdn', 'apn', 'hlr-Number', 'hlrNumber', 'cause'];
const COUNTED = ['quintupletList', 'authTuples'];

function abridged(step: Step): Step {
  const fields: Record<string, Json> = {};
  const collect = (value: Json): void => {
    if (typeof value !== 'object' || value === null) return;
    for (const [name, inner] of Object.entries(value)) {
      // Its numbers are all international, which need not be said.
      if (TELLING.includes(name))
        fields[name] = typeof inner === 'string' ? inner.replace(' (international)', '') : inner;
      else if (COUNTED.includes(name) && Array.isArray(inner))
        fields[name] = `${inner.length} vectors`;
      else collect(inner);
    }
  };
  collect(step.fields);
  if (!step.label.endsWith('Request')) fields.imsi = undefined;
  return { ...step, fields };
}
