import { printable } from '../foundation/text.js';
import { Tables } from '../mapping/tables.js';
import { draftOf } from '../replay/init/draft.js';
import { Observations } from '../replay/init/observations.js';
import { Recordings } from '../replay/recordings.js';
import { EXIT, type ExitCode, print } from './output.js';
import { tellOf, type TraceFlags, TraceInput } from './trace-input.js';

interface Flags extends TraceFlags {
  readonly from?: string[];
}

export default async function init({ from, ...flags }: Flags): Promise<ExitCode> {
  const observations = new Observations(Tables.shipped());
  if (from) {
    const recordings = new Recordings();
    let dialogues = 0;
    const summary = await new TraceInput(from, flags).read({
      task: 'Reading',
      admit: (signal) => Recordings.admit(signal),
      message(message) {
        if (message.protocol === 'm3ua') observations.addManagement(message);
        recordings.add(message);
      },
      finished(dialogue) {
        const recording = recordings.take(dialogue);
        if (recording) observations.add(recording);
        dialogues += Number(recording !== undefined);
      },
    });
    tellOf(summary, `${dialogues} TCAP dialogues`);
    if (!observations.way) {
      console.error(
        'No configuration can be made: the trace has no Begin between an SGSN or VLR and its network. ' +
          'Ask for a capture of an attach, or start from plain "gsup-map init".',
      );
      return EXIT.failure;
    }
  }
  await print([draftOf(observations, from && printable(from.join(', ')))]);
  return EXIT.success;
}
