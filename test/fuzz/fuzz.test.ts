/** Mutated input into every parser. FUZZ_RUNS sets how many each gets, and SEED which. */
import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { DecodeError } from '../../src/foundation/errors.js';
import { Framer } from '../../src/foundation/framer.js';
import { kindOfCall } from '../../src/gateway/home/kind-of-call.js';
import { recordIn } from '../../src/history/files.js';
import { decodeGsup, salvageGsup } from '../../src/gsup/codec.js';
import { decodeCtrlAnswer } from '../../src/gsup/ctrl.js';
import { decodeIpa, encodeCtrlFrame, ipaFraming } from '../../src/gsup/ipa.js';
import { decodeM3ua, m3uaFraming } from '../../src/ss7/m3ua/codec.js';
import { VARIANTS } from '../../src/ss7/sccp/address.js';
import { decodeSccp } from '../../src/ss7/sccp/codec.js';
import { decodeManagement } from '../../src/ss7/sccp/management.js';
import { Tables } from '../../src/mapping/tables.js';
import { configFrom } from '../../src/config/load.js';
import { draftOf } from '../../src/replay/init/draft.js';
import { Observations } from '../../src/replay/init/observations.js';
import { Recordings } from '../../src/replay/recordings.js';
import { SubscriberFilter } from '../../src/trace/dialogues/subscriber-filter.js';
import { Masker } from '../../src/trace/capture/masking.js';
import { DialogueTracker } from '../../src/trace/dialogues/tracker.js';
import { jsonOf } from '../../src/trace/views/json-lines.js';
import { Ladders } from '../../src/trace/views/ladder.js';
import { Summary } from '../../src/trace/views/summary.js';
import { arrowOf, fieldLines } from '../../src/trace/views/steps.js';
import { InputError } from '../../src/foundation/errors.js';
import { decodeTpdu } from '../../src/sms/tpdu.js';
import { contentOf, partsOfContent, textOfUserData } from '../../src/sms/user-data.js';
import {
  decodeBind,
  decodePdu,
  decodeSmppMessage,
  MAX_PDU,
  smppFraming,
} from '../../src/smpp/codec.js';
import { contentIn } from '../../src/smpp/translation.js';
import { ALICE, BOB, smscNetwork, submitTpdu } from '../gateway/smsc/network.js';
import { bindBody, pdu, submitBody } from '../support/smpp.js';
import { homeNetwork, OTHER_VLR, VLR } from '../gateway/home/network.js';
import { PASTED } from '../trace/pasting.js';
import { decode } from '../support/decode.js';
import { frameOf } from '../support/gsup-server.js';
import { hex } from '../support/hex.js';
import { specimens } from '../support/specimens.js';
import { MSC, SGSN, startRig } from '../support/rig.js';
import { capture, everyMscProcedure, everySgsnProcedure, MSC_CONFIG } from '../support/traffic.js';
import {
  chunk,
  ethernet,
  ipv4,
  ipv6,
  join,
  m2pa,
  m2ua,
  mtp2,
  pcap,
  pcapng,
  pcapngWithOptions,
  sctp,
  tcp,
  TUNNELS,
} from '../trace/wrapping.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 5_000);
const TIMEOUT = 60_000 + RUNS;

function mutator(seeds) {
  let state = Number(process.env.SEED ?? 29002);
  const below = (limit) =>
    Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * limit);
  const any = (list) => list[below(list.length)];
  const edits = [
    (octets, at) => octets.fill(below(256), at, at + 1),
    (octets, at) => octets.fill(any([0, 1, 0x1f, 0x30, 0x7f, 0x80, 0x81, 0x84, 0xff]), at, at + 1),
    (octets, at) => octets.fill(octets[at] ^ (1 << below(8)), at, at + 1),
    (octets, at) => octets.fill((octets[at] + any([1, 255])) & 255, at, at + 1),
    (octets, at) => octets.subarray(0, at),
    (octets, at) => Buffer.concat([octets.subarray(0, at), octets.subarray(below(octets.length))]),
    (octets, at) => Buffer.concat([octets.subarray(0, at), any(seeds).subarray(below(40))]),
  ];
  return () => {
    let octets = Buffer.from(any(seeds));
    for (let left = 1 + below(3); left > 0 && octets.length > 0; left--)
      octets = any(edits)(octets, below(octets.length));
    return octets;
  };
}

const TPDUS = [
  submitTpdu('1002', 'hello', { first: 0x34, validity: 'a7' }),
  submitTpdu('+447700900123', 'absolute', { first: 0x18, validity: '62101010010040' }),
  hex('49 07 05812143f5 00 08 02780000000000 08 050003c80201 00e9'),
  hex('04 07d0c2b07b0d 00 00 62101000004000 05 e8329bfd06'),
  hex('06 07 04810120 62101000004000 62101000004000 46'),
];

const SUBMISSIONS = [
  { receipt: 1, validity: '000000000100000R' },
  { from: 'Bank', coding: 3, schedule: '251231235959000+' },
  { esm: 0x40, coding: 8, message: hex('050003090201 0416') },
  { esm: 8, options: { 0x204: [0, 9] } },
  { options: { 0x20c: [0, 9], 0x20e: [2], 0x20f: [1] } },
  { to: '12345', message: '', options: { 0x424: 'long'.repeat(45) } },
].map((fields) => submitBody({ to: '1002', ...fields }));

function readSmpp(frame) {
  const { command, body } = decodePdu(frame);
  if (command === 9) decodeBind(body);
  else partsOfContent(contentIn(decodeSmppMessage(body)), 0, 1)?.forEach(textOfUserData);
}

let cached;
async function samples() {
  if (cached) return cached;
  const runs = [
    await capture(everySgsnProcedure, { showKeys: true }),
    await capture(everyMscProcedure, { config: MSC_CONFIG, showKeys: true }),
  ];
  const of = (protocol) =>
    runs.flatMap(({ messages }) =>
      messages.filter((one) => one.protocol === protocol).map(({ data }) => data),
    );
  const decoded = (await Promise.all(runs.map(({ pcap }) => decode(pcap)))).flatMap(
    ({ messages }) => messages,
  );
  const registration = hex(
    '01000902 00000024 0208001c 020a0008 00000001 02120008 00000000 00060008 00000009',
  );
  const [ipa, m3ua] = [of('ipa'), [...of('m3ua'), registration]];
  const sccp = m3ua.flatMap((one) => decodeM3ua(one).protocolData?.data ?? []);
  const sua = hex(
    '01000701 00000040 01020018 00010005 80010010 00000004 04000104 21430000 01030010 00020001 80030008 00000006 01170008 80000001 010b0006 62000000',
  );
  const captures = sccp.flatMap((one, index) => [
    pcap(1, [
      ethernet(ipv4(sctp(chunk(1, m3ua[index]), chunk(2, m2pa(one), { ppid: 5 }))), '81000001'),
      ethernet(ipv4(tcp(1, ipa[index % ipa.length]), { protocol: 6 })),
    ]),
    pcapng(
      [
        [140, mtp2(one)],
        [101, ipv6(join('8400 0000 00000001', sctp(chunk(1, m2ua(one)), chunk(2, sua))), 44)],
      ],
      index % 2 === 0,
    ),
  ]);
  const [tcap, gsup] = ['tcap', 'gsup'].map((protocol) =>
    decoded.filter((one) => one.protocol === protocol).map(({ data }) => data),
  );
  const tunnels = Object.values(TUNNELS).map((wrap, index) =>
    wrap(ipv4(sctp(chunk(1, m3ua[index])))),
  );
  const text = Object.values(PASTED).map((paste, index) => Buffer.from(paste(tcap[index])));
  const cases = readdirSync('test/cases').map((name) => readFileSync(`test/cases/${name}`));
  const components = specimens().map(({ octets }) => octets);
  const withOptions = pcapngWithOptions(140, mtp2(sccp[0]), true);
  const files = [withOptions, ...captures, ...tunnels, ...tunnels, ...cases, ...cases];
  return (cached = {
    ipa,
    ctrl: [
      'GET_REPLY 1 x \nimsi\t001010000000001\nnam_cs\t1\nvlr_number\tMSC-1',
      'ERROR 2 No such subscriber.',
    ].map(encodeCtrlFrame),
    gsup,
    tpdu: TPDUS,
    smpp: [
      pdu(9, 1, bindBody('alerts', 'secret')),
      pdu(0x80000004, 2, hex('3700')),
      pdu(0x103, 3, hex('00 01013100 01013200 000000 04240002 6869')),
      pdu(5, 4, submitBody({ to: '1', esm: 4, options: { 0x1e: '7\0', 0x427: [2] } })),
      ...SUBMISSIONS.map((body) => pdu(4, 2, body)),
    ],
    m3ua,
    sccp,
    tcap,
    components,
    files,
    text,
    pcaps: runs.map(({ pcap }) => pcap),
  });
}

function explain(tracker) {
  return (signal) => {
    const message = tracker.add(signal);
    JSON.stringify(jsonOf(message, false));
    fieldLines(arrowOf(message, false).fields);
    const mistake = message.mistake ?? message.components?.[0]?.mistake;
    if (mistake) throw new DecodeError(mistake);
  };
}

async function showInEveryWay(octets) {
  const { messages, warning } = await decode(octets, { chunkSize: 1000 });
  const filter = new SubscriberFilter('msisdn', '44');
  messages.forEach((message) => filter.learn(message));
  for (const view of [new Ladders(false), new Summary(false)]) {
    for (const dialogue of new Set(messages.map((message) => message.dialogue))) {
      const own = messages.filter((message) => message.dialogue === dialogue);
      view.linesOf(
        dialogue,
        own.map((message) => view.itemOf(message)),
      );
    }
    view.lastLines?.();
  }
  if (warning) throw new DecodeError(warning);
}

async function showSmpp(octets, run) {
  await showInEveryWay(
    run % 2 ? octets.toString('hex') : pcap(101, [ipv4(tcp(1, octets), { protocol: 6 })]),
  );
  if (octets.length >= 16) explain(tracker)({ protocol: 'smpp', frame: run, data: octets });
}

const tables = Tables.shipped();

/** Whatever the capture holds, the configuration loads. */
async function makeConfiguration(octets) {
  const { messages, warning } = await decode(octets, { chunkSize: 65_536 });
  const [recordings, observations] = [new Recordings(), new Observations(tables)];
  messages.forEach((message) => recordings.add(message));
  for (const { dialogue } of messages) {
    const recording = recordings.take(dialogue);
    if (recording) observations.add(recording);
  }
  const draft = draftOf(observations, 'x');
  expect(() => configFrom(parse(draft), tables), draft).not.toThrow();
  if (warning) throw new DecodeError(warning);
}

const masker = new Masker(VARIANTS.itu, () => undefined);
const tracker = new DialogueTracker();

it.each([
  [
    'IPA',
    'ipa',
    (octets) => (
      masker.add({ protocol: 'ipa', data: octets }),
      new Framer(ipaFraming).push(octets, decodeIpa)
    ),
  ],
  ['CTRL', 'ctrl', decodeCtrlAnswer],
  ['SMPP', 'smpp', (octets) => new Framer(smppFraming(() => MAX_PDU)).push(octets, readSmpp)],
  [
    'a TPDU',
    'tpdu',
    (octets, run) => {
      const { userData } = decodeTpdu(octets, run % 2 ? 'toPhone' : 'fromPhone');
      if (userData) contentOf(userData);
      if (userData) textOfUserData(userData);
    },
  ],
  ['GSUP', 'gsup', (octets) => (salvageGsup(octets), decodeGsup(octets))],
  [
    'M3UA',
    'm3ua',
    (octets) => (
      masker.add({ protocol: 'm3ua', data: octets }),
      new Framer(m3uaFraming).push(octets, decodeM3ua),
      decodeM3ua(octets)
    ),
  ],
  [
    'SCCP',
    'sccp',
    (octets, run) =>
      decodeManagement(decodeSccp(octets, Object.values(VARIANTS)[run % 3]).data, VARIANTS.itu),
  ],
  [
    'BER, TCAP and MAP',
    'tcap',
    (data, frame) => explain(tracker)({ protocol: 'tcap', frame, data }),
  ],
  [
    'every type of MAP',
    'components',
    (data, frame) => explain(tracker)({ protocol: 'map', part: 'component', frame, data }),
  ],
  ['SMPP in a trace', 'smpp', showSmpp, RUNS / 5],
  ['files, tunnels and compression', 'files', showInEveryWay],
  ['pasted text', 'text', showInEveryWay, RUNS / 5],
  ['a configuration from a capture', 'pcaps', makeConfiguration, RUNS / 25],
])(
  '%s gives only typed errors',
  async (_, kind, parse, runs = RUNS) => {
    const mutate = mutator((await samples())[kind]);
    let refused = 0;
    for (let run = 0; run < runs; run++) {
      const octets = mutate();
      try {
        await parse(octets, run);
      } catch (error) {
        if (!(error instanceof DecodeError || error instanceof InputError))
          throw new Error(`${octets.toString('hex')}: ${error.stack}`, { cause: error });
        refused++;
      }
    }
    // Otherwise the mutations would be too tame, or too wild, to show anything.
    expect([refused > 0, refused < runs]).toEqual([true, true]);
  },
  TIMEOUT,
);

it(
  'a running gateway takes mutated GSUP and TCAP, and is left with nothing',
  async () => {
    const { gsup, tcap } = await samples();
    const nodes = [
      { ...SGSN, match: { ipaName: 'sgsn' } },
      { ...MSC, ...MSC_CONFIG.node, match: { ipaName: 'msc' } },
    ];
    const rig = await startRig({ nodes, eir: MSC_CONFIG.eir });
    const clients = [rig.node, await rig.connect('msc')];
    const [mutateGsup, mutateTcap] = [mutator(gsup), mutator(tcap)];
    for (let run = 0; run < RUNS / 10; run++) {
      const payload = mutateGsup();
      clients[run % 2].gsup.connection.send(
        Buffer.concat([
          Buffer.of((payload.length + 1) >> 8, (payload.length + 1) & 255, 0xee, 5),
          payload,
        ]),
      );
      await rig.tick(50);
      // An answer gets the id of a dialogue that is open, so that it is looked at.
      const open = rig.peer.take().findLast(({ otid }) => otid)?.otid;
      const message = mutateTcap();
      const dtid = message.indexOf('4904', 0, 'hex');
      if (open && dtid > 0) open.copy(message, dtid + 2);
      const remote = run % 3 ? rig.peer.title(MSC.number, 7) : rig.peer.title(SGSN.number, 149);
      await rig.peer.sendRaw(
        { local: rig.peer.title('447700900001', 6), remote, pointCode: 185, sls: 0, type: 'UDT' },
        message,
      );
      clients.forEach((client) => client.take());
    }
    await rig.tick(1_800_000);
    const {
      ss7: { tcap: transactions },
      nodes: served,
      context: { work },
    } = rig.gateway;
    expect([
      transactions.outgoingCount,
      transactions.incomingCount,
      work.size,
      served.named('msc').sessions.size,
    ]).toEqual([0, 0, 0, 0]);
    expect(served.all.map(({ connection }) => connection !== undefined)).toEqual([true, true]);
    expect(rig.reports.filter(({ outcome }) => outcome === 'other')).toEqual([]);
  },
  TIMEOUT,
);

it('a mutated line of the history is a record that can be shown, or is passed over', () => {
  const record = {
    time: '2027-01-30T08:00:00.000Z',
    event: 'call',
    imsi: '001010000000001',
    outcome: 'success',
  };
  const mutate = mutator([Buffer.from(JSON.stringify(record))]);
  const records = Array.from({ length: RUNS }, () => mutate().toString()).flatMap(recordIn);
  expect(new Set(records.map(({ time }) => typeof time))).toEqual(new Set(['string']));
  expect(records.length).toBeLessThan(RUNS);
});

it('a mutated bearer capability is some kind of call', () => {
  const mutate = mutator(['04039090a3 7d029184', 'a1 04079090234800 3bd3', '0401a0'].map(hex));
  const kinds = new Set();
  for (let run = 0; run < RUNS; run++) {
    const protocol = run % 2 ? 'gsm-0408' : 'ets-300102-1';
    kinds.add(kindOfCall({ signalInfo: { protocol, octets: mutate() } }));
  }
  expect(kinds).toEqual(new Set(['speech', 'teleservice', 'bearerService']));
});

it(
  'a running HLR takes mutated requests, answers and control messages, and is left with nothing',
  async () => {
    const lines = readFileSync('test/gateway/home/to-hlr.jsonl', 'utf8').trim().split('\n');
    const begins = lines.map((line) => hex(JSON.parse(line).hex));
    const { gsup, tcap, ctrl } = await samples();
    const partners = [{ name: 'all', titles: ['4477009', VLR, OTHER_VLR] }];
    const rig = await homeNetwork({ home: { partners, trustedTitles: '4477009' } });
    const { peer, osmo } = rig;
    const [request, answer, ofHlr, ofCtrl] = [begins, tcap, gsup, ctrl].map(mutator);
    const path = { local: peer.title('447700900200', 7), remote: peer.title('447700900001', 6) };
    const send = (message) =>
      peer.sendRaw({ ...path, pointCode: 185, sls: 0, type: 'UDT' }, message);
    for (let run = 0; run < RUNS / 10; run++) {
      // A whole update now and then lets the requests that need a serving node through.
      if (run % 20 === 0) await rig.update(run % 40 ? OTHER_VLR : '447700900200');
      await send(request());
      const open = peer.take().findLast(({ otid }) => otid)?.otid;
      const message = answer();
      const dtid = message.indexOf('4904', 0, 'hex');
      if (open && dtid > 0) open.copy(message, dtid + 2);
      await send(message);
      osmo.clients.get('MAP-VLR-447700900001')?.relay(frameOf(ofHlr().toString('hex')));
      if (run % 10 === 0) for (const connection of osmo.controls) connection.send(ofCtrl());
      await rig.tick(300);
    }
    await rig.tick(60_000);
    const outcomes = new Set(rig.reports.map(({ outcome }) => outcome));
    expect([...outcomes]).toEqual(expect.arrayContaining(['success', 'unknown']));
    expect(rig.reports.filter(({ outcome }) => outcome === 'other')).toEqual([]);
    expect(rig.gateway.ss7.tcap.incomingCount).toBe(0);
    expect(rig.gateway.context.work.size).toBe(0);
    expect((await rig.update()).result).toBeDefined();
  },
  TIMEOUT,
);

it(
  'a running service centre takes mutated submissions, and is left with nothing',
  async () => {
    const rig = await smscNetwork({ smsc: { validity: '1m' } });
    await rig.attach(ALICE, BOB);
    const client = await rig.bound();
    const [tpdu, body] = [TPDUS, SUBMISSIONS].map(mutator);
    const causes = new Set();
    for (let run = 0; run < RUNS / 5; run++) {
      causes.add(await rig.text(ALICE, tpdu().subarray(0, 200)));
      expect(await client.ask(4, body(), 10)).toBeDefined();
    }
    await rig.tick(130_000);
    expect(causes).toEqual(new Set(['accepted', 1, 69, 96]));
    expect(
      rig.reports.filter(({ outcome }) => ['other', 'registerFailure'].includes(outcome)),
    ).toEqual([]);
    expect(rig.take().length).toBeGreaterThan(0);
    expect(await rig.waiting()).toEqual([]);
  },
  TIMEOUT,
);
