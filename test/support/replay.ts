import { Recordings } from '../../src/replay/recordings.js';
import { Replay } from '../../src/replay/replay.js';
import { Tally } from '../../src/replay/reports/text.js';
import { decode } from './decode.js';
import { shipped } from './rig.js';

/** The reports that `replay` would make of a capture. */
export async function replay(pcap, options) {
  const { messages } = await decode(pcap);
  const recordings = new Recordings();
  messages.forEach((message) => recordings.add(message));
  const session = new Replay({ showKeys: false, ...options }, shipped);
  const reports = [];
  for (const dialogue of new Set(messages.map((message) => message.dialogue))) {
    const recording = recordings.take(dialogue);
    if (recording) reports.push(await session.run(recording));
  }
  return reports;
}

/** One of the reports that go to a file. */
export function documentOf(document, reports, trace) {
  const tally = new Tally(trace);
  const parts = reports.map((report) => [document.part(report, tally), tally.add(report)][0]);
  return document.head(tally) + parts.join('') + document.tail;
}

export const verdicts = (reports) =>
  reports.map(
    ({ status, operation, reason }) =>
      `${status} ${operation}${status === 'passed' ? '' : `: ${reason}`}`,
  );
