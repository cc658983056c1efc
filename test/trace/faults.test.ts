/** A fault in one part of a message hides none of the others. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { encodeM3ua } from '../../src/ss7/m3ua/codec.js';
import { arrowOf, fieldLines } from '../../src/trace/views/steps.js';
import { tlv } from '../support/ber.js';
import { decode } from '../support/decode.js';
import { hex } from '../support/hex.js';
import { replay } from '../support/replay.js';
import { join, mtp3, pcap } from './wrapping.js';

const IMSI = '001010000000001';
const MSISDN = '8107 91447700091032';
const [OTID, DTID] = ['4804 0b000001', '4904 0a000001'];
const CONTEXT = tlv('a1', '0607 04000001000103');
const portion = (pdu) => tlv('6b', tlv('28', '0607 00118605010101', tlv('a0', pdu)));
const RESPONSE = portion(tlv('61', CONTEXT, 'a203 020100'));
const insert = (...more) => tlv('a1', '020101 020107', tlv('30', MSISDN), ...more);
const continued = (...parts) => tlv('65', OTID, DTID, ...parts);
const read = (name) => readFileSync(`test/cases/${name}.hex`);

async function shown(input, options = { layer: 'tcap' }) {
  const { tcap, messages } = await decode(input, options);
  const { label, fields } = arrowOf(messages[0], false);
  return { line: tcap[0], text: [label, ...fieldLines(fields)].join('\n') };
}

it('names the missing result of a dialogue response, and shows the insert', async () => {
  const { line, text } = await shown(read('continue-without-result'), {});
  expect(line).toMatchObject({
    mistake: expect.stringContaining('response.result: mandatory element is missing'),
    contextName: 'networkLocUp-v3',
    components: [{ operation: 'insertSubscriberData', parameter: { msisdn: '447700900123' } }],
  });
  expect(text).toMatch(
    /^Continue: insertSubscriberData \(malformed\)\n.*response\.result.*\nmsisdn: 447700900123/,
  );
});

it.each([
  ['a dialogue PDU of no known kind', continued(portion('6f00'), tlv('6c', insert()))],
  ['an empty external', continued('6b04 28020600', tlv('6c', insert()))],
  [
    'a dialogue portion that is too short',
    continued(RESPONSE.replace(/^6b../, '6b05'), tlv('6c', insert())),
  ],
  [
    'a dialogue portion that is too long',
    continued(RESPONSE.replace(/^6b../, '6b7f'), tlv('6c', insert())),
  ],
  [
    'a transaction id of five octets',
    tlv('65', '4805 0b00000101', DTID, RESPONSE, tlv('6c', insert())),
  ],
  ['a missing transaction id', tlv('65', DTID, RESPONSE, tlv('6c', insert()))],
  [
    'a message length that is too short',
    `6510${continued(RESPONSE, tlv('6c', insert())).slice(4)}`,
  ],
  ['octets after the message', `${continued(RESPONSE, tlv('6c', insert()))}0102`],
  ['a later component that is cut short', continued(RESPONSE, tlv('6c', insert(), 'a17f 020102'))],
  ['an element after the parameter', continued(RESPONSE, tlv('6c', insert('0002 0102')))],
  [
    'a parameter that is cut short',
    continued(RESPONSE, tlv('6c', tlv('a1', '020101 020107 3020', MSISDN, '8205 00'))),
  ],
  [
    'a field whose length overruns',
    continued(RESPONSE, tlv('6c', tlv('a1', '020101 020107', tlv('30', MSISDN, '8205 00')))),
  ],
])('shows the insert beside %s, and names a mistake', async (_, message) => {
  const { line, text } = await shown(message);
  expect(line.components[0]).toMatchObject({
    operation: 'insertSubscriberData',
    parameter: { msisdn: '447700900123' },
  });
  expect(text).toMatch(/447700900123/);
  expect(text).toMatch(/mistake.*offset/);
});

it('shows the dialogue portion beside a broken component portion', async () => {
  const { line } = await shown(continued(RESPONSE, '6c7f a1'));
  expect(line).toMatchObject({
    contextName: 'networkLocUp-v3',
    dtid: '0a000001',
    mistake: expect.any(String),
  });
});

it('shows no key of vectors that are cut short, wherever the cut is', async () => {
  const key = (length) => tlv('04', '5a'.repeat(length));
  const vector = tlv(
    '30',
    tlv('04', '11'.repeat(16)),
    key(8),
    key(16),
    key(16),
    tlv('04', '22'.repeat(16)),
  );
  const result = tlv('a2', '020101', tlv('30', '020138', tlv('a3', tlv('a1', vector, vector))));
  const message = tlv('64', DTID, tlv('6c', result));
  for (let length = 20; length < message.length; length += 2) {
    const { line, text } = await shown(message.slice(0, length));
    expect(text + JSON.stringify(line)).not.toContain('5a5a');
  }
});

it('shows the TCAP message beside an SCCP address that cannot be read', async () => {
  const message = hex(continued(RESPONSE, tlv('6c', insert())));
  const sccp = Buffer.concat([
    hex('0981 030508 02 4207 03 3e0600'),
    Buffer.of(message.length),
    message,
  ]);
  const { line } = await shown(pcap(141, [mtp3(sccp)]), {});
  expect(line).toMatchObject({
    mistake: 'SCCP: unknown global title indicator 15',
    called: { ssn: 7 },
    components: [{ operation: 'insertSubscriberData' }],
  });
});

it('shows the TCAP message beside an M3UA parameter that cannot be read', async () => {
  const message = hex(continued(RESPONSE, tlv('6c', insert())));
  const sccp = join('0981 030507 02 4207 02 4206', Buffer.of(message.length), message);
  const protocolData = { opc: 186, dpc: 185, si: 3, ni: 0, mp: 0, sls: 0, data: sccp };
  const m3ua = encodeM3ua({ type: 'DATA', routingContexts: [1], protocolData });
  m3ua[11] = 7; // the length of the routing context
  const { line } = await shown(m3ua.toString('hex'), { layer: 'm3ua' });
  expect(line).toMatchObject({
    mistake: 'M3UA: routingContexts has a wrong length',
    opc: 186,
    components: [{ operation: 'insertSubscriberData' }],
  });
});

it('is no reason to replay a Begin that the gateway could not read', async () => {
  const cancel = tlv('a1', '020101 020103', tlv('a3', '0408 00010100000000f1'));
  const reports = await replay(
    tlv('62', OTID, portion(tlv('60', '8002 0780')), tlv('6c', cancel)) +
      '\n' +
      continued(RESPONSE, tlv('6c', insert())),
  );
  expect(reports[0]).toMatchObject({
    status: 'skipped',
    reason: expect.stringContaining('its Begin is malformed'),
  });
});

describe("the vendors' forms of checkIMEI", () => {
  const [IMEI, WANTED, DIGITS] = ['0408 00010100000010f0', '03020780', '00010100000000f1'];
  const check = (...argument) =>
    tlv('62', OTID, tlv('6c', tlv('a1', '020101 02012b', ...argument)));

  it.each([
    ["Huawei's in version 2", read('check-imei-huawei-v2'), {}],
    ["Huawei's after a version 3 argument", check(tlv('30', IMEI, WANTED), tlv('00', DIGITS))],
    ["Huawei's inside a version 3 argument", check(tlv('30', IMEI, WANTED, tlv('00', DIGITS)))],
    ["Ericsson's", read('check-imei-ericsson'), {}],
    [
      "Ericsson's with a location",
      check(tlv('30', IMEI, WANTED, tlv('c1', DIGITS), tlv('c3', '00f1100001'))),
    ],
  ])('%s has the IMEI and the IMSI', async (_, input, options = undefined) => {
    const {
      imsi,
      components: [component],
    } = (await shown(input, options)).line;
    expect([imsi, component.mistake, component.parameter.unknown]).toEqual([
      IMSI,
      undefined,
      undefined,
    ]);
    expect(component).toMatchObject({
      operation: 'checkIMEI',
      parameter: { imei: '001010000000010', imsi: IMSI },
    });
  });
});
