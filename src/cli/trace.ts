import { reasonInWords } from '../operator/reasons.js';
import { ControlClient } from '../daemon/control/client.js';
import { type Followed, Follower } from '../operator/follower.js';
import type { TrafficEvent } from '../operator/traffic.js';
import { digits } from '../files/scalars.js';
import { printable } from '../foundation/text.js';
import { drawHeading, drawRow, drawStep, type Layout } from '../trace/views/ladder.js';
import { stepOf } from '../trace/views/live-ladder.js';
import { type CaptureFlags, openCapture } from './capture.js';
import { readFlag } from './flags.js';
import { EXIT, type ExitCode, print } from './output.js';
import { openLog, untilSignalled, withCleanup } from '../daemon/process.js';

interface Flags extends CaptureFlags {
  readonly config: string;
}

const TITLES = ['node (GSUP)', 'gateway', 'HLR'];
const WIDTHS = [42, 58];
/** A shorter IMSI may stand for several subscribers, so each line says whose it is. */
const WHOLE_IMSI = 15;

export default async function trace(written: string, flags: Flags): Promise<ExitCode> {
  const imsi = readFlag('imsi', digits(1, 15), written);
  const gateway = await ControlClient.require(flags.config);
  const isPrefix = imsi.length < WHOLE_IMSI;
  const layout: Layout = { margin: 14 + (isPrefix ? WHOLE_IMSI + 1 : 0), widths: WIDTHS };
  const lines: string[] = [];

  function noteOn(date: number, subscriber = ''): string {
    const time = new Date(date).toISOString().slice(11, 23);
    return isPrefix ? `${time} ${printable(subscriber)}` : time;
  }

  function draw({ message, packets: [first] }: Followed): void {
    const note = noteOn(first.time, message.dialogue.imsi);
    lines.push(...drawStep({ ...stepOf(message, first, !!flags.showKeys), note }, layout));
  }

  return withCleanup(async (defer) => {
    let follower: Follower | undefined;
    for await (const events of gateway.batches('trace', { imsi }, untilSignalled())) {
      for (const event of events) {
        if (event.kind === 'begun') {
          const log = await openLog({ level: 'warn', maskImsi: false });
          const capture = await openCapture(flags, event.variant, log);
          defer(() => capture?.close());
          await capture?.begin();
          follower = new Follower(event.variant, imsi, (followed) => {
            for (const packet of followed.packets) capture?.add(packet, packet.time);
            draw(followed);
          });
          console.error(`Tracing ${imsi}${isPrefix ? '…' : ''}. Times are UTC. Ctrl-C ends.`);
          lines.push(drawHeading(TITLES, layout));
        }
        follower?.add(event);
        if (event.kind === 'transition') {
          const { imsi: whose, node, from, to, event: cause } = event.transition;
          const text = printable(` * ${node}: ${from} → ${to} (${cause})`);
          lines.push(drawRow(noteOn(event.time, whose), 1, text, layout));
        }
        lines.push(...remarksOn(event).map((text) => ' '.repeat(layout.margin) + printable(text)));
      }
      await print(lines.splice(0));
    }
    return EXIT.success;
  });
}

function remarksOn(event: TrafficEvent): string[] {
  if (event.kind === 'lost')
    return [`! This command was too slow for ${event.count} messages. Some may be missing here.`];
  if (event.kind !== 'concluded' || event.report.outcome === 'success') return [];
  const { procedure, outcome, detail } = event.report;
  return [
    `! ${procedure} failed with ${outcome}${detail ? ` (${detail})` : ''}. ${reasonInWords(outcome)}`,
  ];
}
