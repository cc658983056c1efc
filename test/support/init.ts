import { draftOf } from '../../src/replay/init/draft.js';
import { Observations } from '../../src/replay/init/observations.js';
import { Recordings } from '../../src/replay/recordings.js';
import { decode } from './decode.js';
import { loadWritten, shipped } from './rig.js';

/** What `init --from` would print for a capture, and that as a configuration. */
export async function init(pcap) {
  const { messages } = await decode(pcap, { chunkSize: 65_536 });
  const [recordings, observations] = [new Recordings(), new Observations(shipped)];
  for (const message of messages) {
    if (message.protocol === 'm3ua') observations.addManagement(message);
    recordings.add(message);
  }
  for (const { dialogue } of messages) {
    const recording = recordings.take(dialogue);
    if (recording) observations.add(recording);
  }
  const text = draftOf(observations, 'a capture');
  return { text, config: loadWritten(text) };
}
