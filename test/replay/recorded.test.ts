/** What jSS7 and Yate sent, played against today's gateway. */
import { readdirSync, readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, it } from 'vitest';
import { readExpectations } from '../../src/replay/expectations.js';
import { command } from '../support/command.js';
import { decode } from '../support/decode.js';
import { folderWith } from '../support/files.js';
import { replay, verdicts } from '../support/replay.js';

const names = readdirSync('test/recorded').flatMap((file) => /^(.*)\.pcap$/.exec(file)?.[1] ?? []);
const read = (name) => readFileSync(`test/recorded/${name}.pcap`);

const UNANSWERED = [
  "skipped sendAuthenticationInfo: it is one-sided: the trace has none of the network's messages",
];

const returned = (frame, cause) => [
  `skipped sendAuthenticationInfo: SCCP returned its Begin in frame ${frame}: ${cause}`,
];

/** The dialogues that do not pass. */
const OTHERWISE = {
  'sccp-ssp': returned(18, 'subsystem failure'),
  'sccp-ssp-then-back': returned(18, 'subsystem failure'),
  'sccp-sst-on-link-up': UNANSWERED,
  'sccp-udts-no-translation': returned(17, 'no translation for this specific address'),
  'sccp-subsystem-test': [
    'skipped cancelLocation: SCCP returned its Begin in frame 22: unequipped user',
  ],
  'unsupported-contexts': [
    'skipped sendIdentification: no table covers sendIdentification in 0.4.0.0.1.0.15.3',
    'skipped activateTraceMode: no table covers activateTraceMode in 0.4.0.0.1.0.17.3',
  ],
  'ussd-mo-release-and-error': [
    "skipped processUnstructuredSS-Request: the trace ends before the network's answer",
  ],
  'ussd-network-msisdn-reference': [
    'failed unstructuredSS-Notify: the gateway refuses it: the destination reference is no IMSI',
  ],
};

/** The frames of what the node got then, and does not get in a replay. */
const NO_LONGER = {
  // Corrected since: see below.
  'mo-sms-v3': [38],
  'mo-sms-v2': [38],
  restrictions: [21],
  'yate-restrictions': [18, 19],
  // Its dialogue is skipped.
  'ussd-mo-release-and-error': [24],
  // The gateway's own update after a reset is replayed as the node's, so it ends in a result.
  'reset-v1': [27],
  'reset-v2': [27],
  'reset-v2-hlr-list': [27],
};

/** Without what a replay has to make up, as MAP does not always carry it. */
function gist(type, fields) {
  const madeUp = ['imsi', 'sessionId', 'smRpMr', 'messageClass', 'invokeId'];
  return JSON.parse(
    JSON.stringify({ ...fields, type }, (key, value) => (madeUp.includes(key) ? undefined : value)),
  );
}

it.each(names)('%s', async (name) => {
  const reports = await replay(read(name), { showKeys: true });
  expect(verdicts(reports).filter((verdict) => !verdict.startsWith('passed'))).toEqual(
    OTHERWISE[name] ?? [],
  );

  const now = reports.flatMap(({ gsup }) => gsup.map((message) => gist(message.type, message)));
  const { lines } = await decode(read(name), { showKeys: true });
  const lacking = lines
    .filter(({ source }) => source?.endsWith(':4222'))
    .filter(({ gsup, fields }) => !now.some((one) => isDeepStrictEqual(one, gist(gsup, fields))));
  if (!OTHERWISE[name]?.[0].startsWith('skipped sendAuthenticationInfo'))
    expect(lacking.map(({ frame }) => frame)).toEqual(NO_LONGER[name] ?? []);
});

describe('is now right', () => {
  const replayed = async (name, frame) =>
    (await replay(read(name))).find((report) => report.frame === frame);

  it.each([
    [
      'mo-sms-v3',
      36,
      { type: 'MO-ForwardSM Error', smRpCause: 42, smRpUi: '01c00062210151000000' },
    ],
    [
      'mo-sms-v2',
      36,
      { type: 'MO-ForwardSM Error', smRpCause: 42, smRpUi: '01c00062210151000000' },
    ],
    ['mt-sms-v1', 21, { type: 'MT-ForwardSM Request', smRpOa: { serviceCentre: '447700900002' } }],
    ['yate-cancel-v2', 19, { type: 'LocationCancel Request' }],
    ['restrictions', 16, { type: 'UpdateLocation Result', pdpInfoComplete: true }],
    ['yate-restrictions', 14, { type: 'UpdateLocation Result', pdpInfoComplete: true }],
  ])('%s, frame %i', async (name, frame, message) => {
    expect((await replayed(name, frame)).gsup).toMatchObject([message]);
  });

  it("jSS7's provideSubscriberInfo is answered", async () => {
    const { steps } = await replayed('unsupported-contexts', 21);
    expect(steps.at(-1).fields.subscriberInfo.subscriberState).toEqual({ assumedIdle: true });
  });

  it("jSS7's refusals and aborts are named", async () => {
    const reasons = (await replay(read('dialogue-refusals'))).map(
      ({ reason }) => reason.split(':')[0],
    );
    expect(reasons.slice(0, 4)).toEqual([
      'refused (noReasonGiven)',
      'refused (invalidDestinationReference)',
      'abort (userResourceLimitation)',
      'abort (resourceUnavailable shortTermResourceLimitation)',
    ]);
  });
});

describe('what release 1.0.0 recorded', () => {
  const failuresOf = async (name) => {
    const expectations = readExpectations(`test/releases/1.0.0/${name}.json`);
    const reports = await replay(read(name), { expectations });
    return reports.filter(({ status }) => status === 'failed');
  };

  it('still holds where the node gets the same', async () => {
    expect(await failuresOf('ugl-rich')).toEqual([]);
  });

  it.each([
    ['unsupported-contexts', 'provideSubscriberInfo'],
    ['mt-sms-v1', expect.stringMatching(/forwardSM/i)],
  ])('of %s fails %s, which the file does not hold', async (name, operation) => {
    expect(await failuresOf(name)).toContainEqual(
      expect.objectContaining({ operation, reason: 'the expectations do not have this dialogue' }),
    );
  });

  it('shows a difference where the file has tags for what has a name today', async () => {
    const [first] = await failuresOf('supplementary');
    expect(first.reason).toMatch(/ssInfo.*\(expected: /);
  });

  it('comes with the advice to record again', async () => {
    const name = 'unsupported-contexts';
    const words = [
      'replay',
      `test/recorded/${name}.pcap`,
      '--expect',
      `test/releases/1.0.0/${name}.json`,
    ];
    expect(await command(words)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('record the expectations again'),
    });
  });
});

it('names the file of a returned message, when it is one of a folder', async () => {
  const cwd = folderWith({ 'a.pcap': read('purge'), 'b.pcap': read('sccp-ssp') });
  const { stdout } = await command(['replay', '.'], { cwd });
  expect(stdout.replace(/\s+/g, ' ')).toContain('returned its Begin in frame 18 of b.pcap');
});
