/** Applications at the service centre. */
import { describe, expect, it } from 'vitest';
import { statusOf } from '../../../src/operator/status.js';
import { MemoryStore } from '../../../src/register/memory-store.js';
import { decodeTpdu } from '../../../src/sms/tpdu.js';
import { contentOf, textOfUserData } from '../../../src/sms/user-data.js';
import { hex } from '../../support/hex.js';
import { pdu, submitBody } from '../../support/smpp.js';
import { ALICE, BOB, SMSC, smscNetwork } from './network.js';

const to = ALICE.msisdn;

async function bound(config, options) {
  const rig = await smscNetwork(config, options);
  await rig.attach(ALICE, BOB);
  return { rig, client: await rig.bound() };
}

const userDataAt = (rig) => rig.takeTpdus().map((one) => decodeTpdu(one, 'toPhone').userData);

describe('a session', () => {
  it.each([
    ['receiver', 1, 4, 1],
    ['transmitter', 2, 0, 0],
    ['transceiver', 9, 0, 1],
  ])('binds as a %s', async (_, command, submitStatus, deliveries) => {
    const rig = await smscNetwork();
    const client = await rig.bound('alerts', command);
    expect(client.responses).toMatchObject([{ command: 0x80000000 + command, status: 0 }]);
    expect((await client.submit({ to })).status).toBe(submitStatus);
    await rig.text(ALICE, '12345', 'hi');
    expect(client.take()).toHaveLength(deliveries);
  });

  it('needs a bind, and only one', async () => {
    const rig = await smscNetwork();
    const client = await rig.smpp();
    expect((await client.submit({ to })).status).toBe(4);
    await client.bind('alerts', 'secret');
    expect((await client.bind('other', 'other-secret')).status).toBe(5);
    expect((await client.ask(0x15)).command).toBe(0x80000015);
    for (const command of [3, 7, 8, 0x21, 0x103, 0x999])
      expect(await client.ask(command)).toMatchObject({ command: 0x80000000, status: 3 });
  });

  it('slows guesses down, and logs no password', async () => {
    const rig = await smscNetwork();
    const [first, second, third] = [await rig.smpp(), await rig.smpp(), await rig.smpp()];
    expect((await first.bind('alerts', 'guess-1')).status).toBe(0x0e);
    expect(first.isClosed).toBe(true);
    expect(await second.bind('alerts', 'secret')).toBeUndefined();
    await rig.tick(200);
    expect(second.responses).toMatchObject([{ status: 0 }]);
    expect((await third.bind('secret', 'alerts')).status).toBe(0x0f);
    expect(JSON.stringify(rig.logs)).not.toMatch(/guess-1|secret/);
  });

  it('drops idle strangers, the oldest first, and still lets an application in', async () => {
    const rig = await smscNetwork();
    const idle = [];
    for (let count = 0; count < 70; count++) idle.push(await rig.smpp());
    const client = await rig.bound();
    expect(idle.filter(({ isClosed }) => isClosed)).toHaveLength(7);
    await rig.tick(10_000);
    expect(idle.filter(({ isClosed }) => !isClosed)).toEqual([]);
    expect(client.isClosed).toBeUndefined();
  });

  it('has at most 16 sessions for an application', async () => {
    const rig = await smscNetwork();
    for (let count = 0; count < 16; count++) await rig.bound();
    expect((await rig.bound()).responses).toMatchObject([{ status: 0x0d }]);
  });

  it.each([15, 70_000])('ends at a PDU of %i octets', async (length) => {
    const { rig, client } = await bound();
    const frame = pdu(4, 1);
    frame.writeUInt32BE(length);
    client.connection.send(frame);
    await rig.tick();
    expect(client.responses.at(-1)).toMatchObject({ command: 0x80000000, status: 2 });
    expect(client.isClosed).toBe(true);
  });

  it('is throttled, answers a burst in full, and unbinds after that', async () => {
    const { rig, client } = await bound({
      smsc: { applications: [{ ...SMSC.applications[0], rateLimit: 500 }] },
    });
    for (let count = 0; count < 600; count++)
      client.send(4, submitBody({ to, message: String(count) }));
    await client.ask(6);
    const statuses = client.responses
      .filter(({ command }) => command === 0x80000004)
      .map(({ status }) => status);
    expect(statuses.toSorted()).toEqual([...Array(500).fill(0), ...Array(100).fill(0x58)]);
    expect(client.responses.at(-1).command).toBe(0x80000006);
    expect(rig.take()).toEqual(Array.from({ length: 500 }, (_, count) => `12345: ${count}`));
  });

  it('outlives a reload, unless its password changes', async () => {
    const { rig, client } = await bound();
    const other = await rig.bound('other');
    const config = rig.configWith({});
    const [alerts, unchanged] = config.smsc.applications;
    rig.gateway.reload({
      ...config,
      smsc: { ...config.smsc, applications: [{ ...alerts, password: 'new' }, unchanged] },
    });
    await rig.tick();
    expect({ changed: client.isClosed, other: other.isClosed }).toEqual({
      changed: true,
      other: undefined,
    });
    expect(statusOf(rig.gateway).smsc.applications).toEqual([
      { name: 'alerts', sessions: 0 },
      { name: 'other', sessions: 1 },
    ]);
  });

  it('leaves the register alone on a standby, and does not repeat a delivery on its return', async () => {
    const store = new MemoryStore();
    const { rig, client } = await bound({ ss7: { activeOnlyWithNode: true } }, { store });
    store.delete = () => Promise.reject(new Error('away'));
    await client.submit({ to });
    expect(rig.take()).toHaveLength(1);
    rig.node.close();
    await rig.tick();
    delete store.delete;
    await rig.tick(5_000);
    expect(await rig.register.messages.queue(`imsi/${ALICE.imsi}`)).toMatchObject({ parts: 1 });
    const node = await rig.connect('M');
    await rig.tick(200_000);
    expect(node.takeNames()).toEqual([]);
    expect(await rig.waiting()).toEqual([]);
  });

  it('is refused by a standby', async () => {
    const { rig, client } = await bound({ ss7: { activeOnlyWithNode: true } });
    rig.node.close();
    await rig.tick();
    const late = await rig.bound();
    expect([client.isClosed, late.isClosed]).toEqual([true, true]);
  });
});

describe('submit_sm', () => {
  it.each([
    [0, hex('00 05 1b65'), 0, '@é€'],
    [1, '@a{', 0, '@a{'],
    [3, hex('e9 f1'), 0, 'éñ'],
    [3, hex('e9 ea'), 8, 'éê'],
    [8, hex('0416 d83dde00'), 8, 'Ж😀'],
    [2, 'raw', 4, 'raw'],
    [4, 'raw', 4, 'raw'],
    [0xf0, 'flash', 0xf0, 'flash'],
    [0x18, hex('0416'), 0x18, 'Ж'],
  ])('takes data_coding %i', async (coding, message, scheme, text) => {
    const { rig, client } = await bound();
    await client.submit({ to, coding, message });
    const [userData] = userDataAt(rig);
    expect({ scheme: userData.scheme, text: textOfUserData(userData) }).toEqual({ scheme, text });
  });

  it.each([
    [{ to: '33612345678' }, 0x0b],
    [{ to: 'nobody' }, 0x0b],
    [{ to: '001019999999999', npi: 6 }, 0x0b],
    [{ to, from: 'far too long a name' }, 0x0a],
    [{ to, coding: 5 }, 0x45],
    [{ to, message: 'é' }, 0x45],
    [{ to, coding: 8, message: 'odd' }, 0x01],
    [{ to, esm: 0x40, message: hex('0900') }, 0x43],
    [{ to, schedule: '000001000000000R' }, 0x61],
    [{ to, validity: '251231235959000+' }, 0x62],
    [{ to, validity: 'soon' }, 0x62],
    [{ to, options: { 0x20c: [0, 1], 0x20e: [2], 0x20f: [3] } }, 0xc4],
    [{ to, message: '', options: { 0x424: 'x'.repeat(153 * 255 + 1) } }, 0x01],
  ])('refuses case %#', async (fields, status) => {
    const { rig, client } = await bound();
    expect((await client.submit(fields)).status).toBe(status);
    expect(rig.takeTpdus()).toEqual([]);
  });

  it.each([
    [{ to: BOB.imsi, npi: 6 }, '12345'],
    [{ to, ton: 2 }, '12345'],
    [{ to: '7700900123', ton: 2 }, '12345'],
    [{ to: `+${to}`, from: '+33612345678' }, '+33612345678'],
    [{ to, from: 'Bank [24]', fromTon: 5 }, 'Bank [24]'],
    [{ to, from: '' }, '+447700900003'],
  ])('is addressed as in %j', async (fields, sender) => {
    const { rig, client } = await bound();
    await client.submit(fields);
    expect(rig.take()).toEqual([`${sender}: hello`]);
  });

  const full = 'a'.repeat(153);
  it.each([
    ['a header', { esm: 0x40, message: Buffer.concat([hex('050003090201'), Buffer.from(full)]) }],
    ['sar options', { message: full, options: { 0x20c: [0, 9], 0x20e: [2], 0x20f: [1] } }],
  ])('takes a full part with %s', async (_, fields) => {
    const { rig, client } = await bound();
    await client.submit({ to, ...fields });
    const [userData] = userDataAt(rig);
    expect(userData.length).toBe(160);
    // The header, a bit of padding, and the first "a".
    expect(userData.octets.subarray(0, 7)).toEqual(hex('050003090201 c2'));
  });

  it.each([
    [
      0,
      Buffer.from(`${'a'.repeat(152)}\x1be${'b'.repeat(10)}`),
      ['a'.repeat(152), `€${'b'.repeat(10)}`],
    ],
    [8, Buffer.from(`${'Ж'.repeat(66)}😀abc`, 'utf16le').swap16(), ['Ж'.repeat(66), '😀abc']],
  ])(
    'splits a payload of data_coding %i between characters, and gives one receipt',
    async (coding, payload, texts) => {
      const { rig, client } = await bound();
      const { id } = await client.submit({
        to,
        coding,
        message: '',
        receipt: 1,
        options: { 0x424: payload },
      });
      const parts = userDataAt(rig);
      expect(parts.map(textOfUserData)).toEqual(texts);
      const headers = parts.map((part) => [...contentOf(part).header]);
      expect(headers).toEqual([1, 2].map((index) => [0, 3, headers[0][2], 2, index]));
      expect(client.take()).toMatchObject([{ id, stat: 'DELIVRD' }]);
    },
  );

  it("passes an application's status report on", async () => {
    const { rig, client } = await bound();
    await client.submit({ to, esm: 8, message: '', options: { 0x204: [0, 9] } });
    expect(decodeTpdu(rig.takeTpdus()[0], 'toPhone')).toMatchObject({
      type: 'SMS-STATUS-REPORT',
      reference: 9,
      address: { value: '12345' },
      status: 0,
    });
  });

  it('gives an application half of the room that is left, receipts included', async () => {
    const rig = await smscNetwork({ smsc: { limits: { messages: 4 } } });
    const client = await rig.bound('alerts', 2);
    const statuses = [];
    for (let count = 0; count < 3; count++)
      statuses.push((await client.submit({ to, receipt: 1 })).status);
    expect(statuses).toEqual([0, 0, 0x14]);
    const other = await rig.bound('other', 2);
    expect([
      (await other.submit({ to, receipt: 1 })).status,
      (await other.submit({ to })).status,
    ]).toEqual([0, 0x14]);
    expect(await rig.text(ALICE, BOB.msisdn, 'hi')).toBe('accepted');
  });
});

describe('receipts', () => {
  it.each([
    [1, undefined, ['DELIVRD'], 2],
    [1, { smRpCause: 111 }, ['UNDELIV'], 5],
    [1, { cause: 2 }, ['EXPIRED'], 3],
    [2, { cause: 2 }, ['EXPIRED'], 3],
    [2, undefined, []],
    [0, { cause: 2 }, []],
  ])('follow registered_delivery %i for the answer %j', async (receipt, answer, stats, state) => {
    const { rig, client } = await bound();
    rig.phones[ALICE.imsi] = answer;
    const { id } = await client.submit({ to, receipt, validity: '000000000100000R' }, 62_000);
    const options = Buffer.concat([
      hex('001e0011'),
      Buffer.from(`${id}\0`),
      hex('04270001'),
      Buffer.of(state),
    ]);
    expect(client.take()).toMatchObject(
      stats.map((stat) => ({ id, stat, esm: 4, from: to, to: '12345', options })),
    );
  });

  it('wait for a receiver, each with its own id', async () => {
    const rig = await smscNetwork();
    const sender = await rig.bound('alerts', 2);
    const ids = [];
    for (let count = 0; count < 40; count++) ids.push((await sender.submit({ to, receipt: 1 })).id);
    expect((await rig.bound('alerts', 1)).take().map(({ id }) => id)).toEqual([...new Set(ids)]);
  });
});

describe('deliver_sm', () => {
  it('has unpacked septets, and keeps a header', async () => {
    const { rig, client } = await bound();
    await rig.text(BOB, '123456', '@é');
    await rig.text(ALICE, hex('41 07 05812143f5 00 08 08 050003c80201 00e9'));
    expect(client.take()).toMatchObject([
      { from: '1002', fromTon: 0, to: '123456', coding: 0, esm: 0, message: hex('0005') },
      {
        from: to,
        fromTon: 1,
        to: '12345',
        coding: 8,
        esm: 0x40,
        message: hex('050003c80201 00e9'),
      },
    ]);
  });

  it.each([
    [0x64, 2],
    [0x58, 2],
    [undefined, 2],
    [0x0b, 1],
  ])('that is answered with %s is sent %i times', async (answer, count) => {
    const { rig, client } = await bound();
    client.answer = answer;
    await rig.text(ALICE, '12345', 'hi');
    client.answer = 0;
    await rig.tick(31_000);
    const next = await rig.bound();
    expect([...client.take(), ...next.take()]).toHaveLength(count);
    expect(await rig.waiting()).toEqual([]);
  });

  it('goes to the default application, which never gets its own messages', async () => {
    const applications = [
      SMSC.applications[0],
      { ...SMSC.applications[1], default: true, namesByImsi: true },
    ];
    const { rig } = await bound({ smsc: { applications } });
    const other = await rig.bound('other');
    await rig.text(ALICE, '07700900999', 'out');
    await rig.text(ALICE, BOB.msisdn, 'local');
    expect(other.take()).toMatchObject([{ from: ALICE.imsi, fromNpi: 6, to: '447700900999' }]);
    expect((await other.submit({ to: '33612345678' })).status).toBe(0x0b);
  });
});

it('alert_notification tells of an attach, of memory and of a purge, unless it is turned off', async () => {
  const applications = [SMSC.applications[0], { ...SMSC.applications[1], alerts: false }];
  const { rig, client } = await bound({ smsc: { applications } });
  const other = await rig.bound('other');
  await rig.attach(ALICE);
  await rig.send('ReadyForSM', { smRpMr: 1, alertReason: 'memoryAvailable' });
  await rig.send('PurgeMS', { cnDomain: 'cs' });
  const available = `\x01\x01${to}\0\0\0\0\x04\x22\0\x01\0`;
  expect(client.alerts).toEqual([available, available, `${available.slice(0, -1)}\x02`]);
  await rig.attach(BOB);
  rig.phones[BOB.imsi] = { cause: 2 };
  await client.submit({ to: BOB.msisdn });
  expect(client.alerts.at(-1)).toBe('\0\x011002\0\0\0\0\x04\x22\0\x01\x02');
  expect(other.alerts).toEqual([]);
});
