import { describe, expect, it } from 'vitest';
import { encodeAddressString } from '../../src/foundation/digits.js';
import { encodeGsupFrame } from '../../src/gsup/ipa.js';
import { Recordings } from '../../src/replay/recordings.js';
import { command } from '../support/command.js';
import { decode } from '../support/decode.js';
import { hex } from '../support/hex.js';
import { IMSI } from '../support/map.js';
import { bindBody, pdu, submitBody } from '../support/smpp.js';
import { PASTED } from './pasting.js';
import { ipv4, pcap, tcp } from './wrapping.js';

const [ALICE, BOB] = ['447700900121', '447700900122'];
const BIND = pdu(9, 1, bindBody('kannel', 'secret'));
const submit = (fields, sequence = 2) => pdu(4, sequence, submitBody({ to: ALICE, ...fields }));
const answer = (id, sequence, text = '', status = 0) =>
  pdu(0x80000000 + id, sequence, Buffer.from(text && `${text}\0`), status);

/** Each segment is sent by the client (`>`) or by the server (`<`), on ports that are not SMPP's. */
function conversation(...segments) {
  const next = { '>': 1, '<': 1 };
  const frames = segments.map(([way, data]) => {
    const frame = ipv4(tcp((next[way] += data.length) - data.length, data), { protocol: 6 });
    if (way === '>') return frame;
    const swapped = [[0, 12], [16, 20], [12, 16], [22, 24], [20, 22], [24]];
    return Buffer.concat(swapped.map((range) => frame.subarray(...range)));
  });
  return pcap(101, frames);
}

const RECEIPT = submitBody({
  from: ALICE,
  to: '12345',
  esm: 4,
  message: 'id:a_7 stat:DELIVRD',
  options: { 0x1e: 'a_7\0', 0x427: [2] },
});
const SESSION = conversation(
  ['>', BIND.subarray(0, 5)],
  ['>', BIND.subarray(5)],
  ['<', answer(9, 1, 'centre')],
  ['>', Buffer.concat([submit({}), submit({ to: BOB, message: 'for Bob' }, 3)])],
  // The server's request has the same sequence number as an open one of the client's.
  ['<', pdu(5, 2, RECEIPT)],
  ['<', Buffer.concat([answer(4, 3, '', 0x58), answer(4, 2, 'a_7')])],
  ['>', answer(5, 2)],
  ...[4, 5, 6].flatMap((sequence) => [
    ['>', pdu(0x15, sequence)],
    ['<', answer(0x15, sequence)],
  ]),
);
const run = async (input, ...flags) => (await command(['decode', '-', ...flags], { input })).stdout;
const only = async (octets, options) => (await decode(octets.toString('hex'), options)).lines[0];

describe('SMPP in a capture', () => {
  it('is drawn as a ladder for each request, with a masked password', async () => {
    const ladders = (await run(SESSION)).trim().split('\n\n');
    expect(ladders).toEqual([
      expect.stringMatching(/bind_transceiver [^]*password: \(masked\)[^]*systemId: centre/),
      expect.stringMatching(/text: for Bob[^]*ESME_RTHROTTLED/),
      expect.stringMatching(/text: hello[^]*◀─ submit_sm_resp: ESME_ROK[^]*messageId: a_7/),
      expect.stringMatching(/delivery receipt[^]*id:a_7 stat[^]*DELIVERED[^]*◀─ deliver_sm_resp/),
      expect.stringContaining('without 4 further heartbeats'),
    ]);
  });

  it('shows the password only with --show-keys', async () => {
    expect(await run(SESSION, '--json')).not.toContain('secret');
    expect(await run(SESSION, '--json', '--show-keys')).toContain('"password":"secret"');
  });

  it('is summarised', async () => {
    const rows = (await run(SESSION, '--summary', '--json')).trim().split('\n').map(JSON.parse);
    expect(rows.find(({ operation }) => operation === 'submit_sm')).toMatchObject({
      count: 2,
      results: 1,
      errors: { ESME_RTHROTTLED: 1 },
    });
  });

  it("is filtered by a number, without the other party's messages", async () => {
    const shown = await run(SESSION, '--msisdn', ALICE);
    expect(shown).toMatch(/hello[^]*DELIVRD/);
    expect(shown).not.toMatch(/Bob|bind/);
  });

  it('is filtered by an IMSI that GSUP ties to the number, or that is the address', async () => {
    const insert = encodeGsupFrame({ type: 0x10, imsi: IMSI, msisdn: encodeAddressString(ALICE) });
    const messages = [
      submit({}),
      submit({ to: BOB, message: 'for Bob' }, 3),
      submit({ to: IMSI, npi: 6, message: 'by IMSI' }, 4),
    ];
    const input = [insert, ...messages].map((one) => one.toString('hex')).join('\n\n');
    const shown = await run(input, '--imsi', IMSI);
    expect(shown).toMatch(/InsertSubscriberData[^]*hello[^]*by IMSI/);
    expect(shown).not.toContain('Bob');
  });

  it('is passed over by replay and init', async () => {
    const { messages } = await decode(SESSION);
    expect(messages.filter((message) => Recordings.admit(message))).toEqual([]);
  });

  it('is not seen in another protocol that starts with a length', async () => {
    const kafka = hex('00000020 0000 0003 00000007 0004 74657374' + '00'.repeat(18));
    expect((await decode(conversation(['>', kafka]))).lines).toEqual([]);
  });
});

describe('a pasted PDU', () => {
  it.each(['a line of a log', 'pairs in a log', 'a dump in a log', 'base64'])(
    'is found in %s',
    async (form) =>
      expect((await decode(PASTED[form](submit({})))).lines).toMatchObject([{ smpp: 'submit_sm' }]),
  );

  it.each([
    [{ coding: 8, esm: 0x40, message: hex('050003090201 0416') }, 'part 1 of 2, text: Ж'],
    [{ options: { 0x20c: [0, 9], 0x20e: [2], 0x20f: [2] } }, 'part 2 of 2, text: hello'],
    [{ message: hex('636166e9') }, 'text: café'],
    [{ coding: 3, message: 'a\x1b[2J' }, 'text: a\\u{1b}[2J'],
    [{ coding: 4, message: hex('00ff800102') }, '5 octets of 8-bit data'],
    [{ coding: 6 }, 'data_coding 6 is not supported'],
  ])('has its text in words: %#', async (fields, words) =>
    expect((await only(submit(fields))).words.shortMessage).toBe(words),
  );

  it('may be an alert, which names the phone', async () =>
    expect((await only(pdu(0x102, 1, hex('0101 3100 0101 3200')))).fields).toEqual({
      source: '1',
    }));

  it('may be a data_sm', async () => {
    const body = hex('00 0101 3100 0101 3200 00 00 00 0424 0002 6869');
    expect(await only(pdu(0x103, 1, body))).toMatchObject({
      fields: { source: '1', destination: '2' },
      words: { message_payload: 'text: hi' },
    });
  });

  it.each([
    [0x0b, 'ESME_RINVDSTADR'],
    [0x0c, 'ESME_RINVMSGID'],
    [0xff, 'ESME_RUNKNOWNERR'],
    [0x401, 'ESME_0x401'],
  ])('has a name for the status %d', async (status, statusName) =>
    expect(await only(answer(0, 1, '', status))).toMatchObject({
      smpp: 'generic_nack',
      statusName,
    }),
  );

  it('that is cut short says so, and keeps its password', async () => {
    const line = await only(BIND.subarray(0, 28));
    expect(line).toMatchObject({ smpp: 'bind_transceiver', mistake: 'cut short' });
    expect(line.fields).toEqual({});
  });

  it('of an unknown command is read with --layer smpp', async () =>
    expect(await only(pdu(0x111, 1), { layer: 'smpp' })).toMatchObject({ smpp: '0x111' }));
});
