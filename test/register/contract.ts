/** What every store must do for the register. `openStore` gives the same data each time it is called. */
import { describe, expect, it, onTestFinished } from 'vitest';
import { encode } from '../../src/register/layout.js';
import { ENTRY as ENTRY_LAYOUT } from '../../src/register/records.js';
import { Register } from '../../src/register/register.js';
import { hex } from '../support/hex.js';

export const ENTRY = {
  confirmedAt: 1_767_225_600_000,
  hlr: 'home',
  servedBy: '447700900001',
  rat: 'geran',
  protocol: 'MAP',
  subscription: {
    msisdn: hex('91447700091032'),
    hlrNumber: hex('91447700090010'),
    pdpInfos: [
      {
        pdpContextId: 1,
        pdpType: hex('f121'),
        apn: hex('012a'),
        qos: hex('1b921f'),
        chargingCharacteristics: hex('0400'),
      },
    ],
  },
};

export const encodeEntry = (entry) => encode(ENTRY_LAYOUT, entry);

async function all(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

export function registerContract(newStorage) {
  async function start() {
    const openStore = await newStorage();
    const open = async () => {
      const register = await Register.open(await openStore());
      onTestFinished(() => register.close());
      return register;
    };
    return { openStore, open, register: await open() };
  }

  it('keeps entries and resets apart by node, across a restart', async () => {
    const { register, open } = await start();
    const resets = [{ hlr: 'home', at: 5, imsiPrefixes: ['00101'] }];
    await register.put('a', '00101', ENTRY);
    await register.put('b', '00101', { confirmedAt: 1 });
    await register.delete('b', '00101');
    await register.saveResets('a', resets);
    await register.close();
    const again = await open();
    expect(
      await Promise.all([
        again.get('a', '00101'),
        again.get('b', '00101'),
        again.resets('a'),
        again.resets('b'),
      ]),
    ).toEqual([ENTRY, undefined, resets, []]);
  });

  it('applies writes in the order of the calls', async () => {
    const { register } = await start();
    await Promise.all([
      register.put('a', '1', ENTRY),
      register.delete('a', '1'),
      register.put('a', '1', { confirmedAt: 2 }),
    ]);
    expect(await register.get('a', '1')).toEqual({ confirmedAt: 2 });
  });

  it('lists what is owed until it is settled', async () => {
    const { register } = await start();
    await register.put('a', '1', { ...ENTRY, owed: 'data' });
    await register.put('a', '2', ENTRY);
    expect(await all(register.owed())).toEqual([{ node: 'a', imsi: '1' }]);
    await register.put('a', '1', ENTRY, await register.get('a', '1'));
    expect([await all(register.owed()), await register.get('a', '1')]).toEqual([[], ENTRY]);
  });

  it('keeps barring, forwarding, CLIR and the flag for waiting messages', async () => {
    const { register } = await start();
    const barring = {
      odb: ['allOG-CallsBarred'],
      speech: ['boic'],
      sms: [],
      withheld: ['telephony'],
      hasCamel: true,
    };
    const callServices = [
      {
        name: 'cfnry',
        groups: ['speech'],
        number: Buffer.of(0x91, 0x94),
        noReplyTime: 5,
        showsNumber: false,
      },
      { name: 'clir', groups: ['speech', 'facsimile'], restriction: 'permanent' },
    ];
    const entry = {
      ...ENTRY,
      mnrf: true,
      subscription: { ...ENTRY.subscription, barring, callServices },
    };
    await register.put('a', '1', entry);
    expect(await register.get('a', '1')).toEqual(entry);
  });

  it('finds a subscriber by number, as numbers change and pass to other cards', async () => {
    const { register, openStore } = await start();
    const holder = async (msisdn = '447700900123') =>
      (await register.withMsisdn('a', msisdn))?.imsi;
    const renumbered = { ...ENTRY, subscription: { ...ENTRY.subscription, msisdn: hex('919421') } };
    await register.put('a', '1', ENTRY);
    expect([await holder(), await register.withMsisdn('b', '447700900123')]).toEqual([
      '1',
      undefined,
    ]);
    await register.put('a', '2', ENTRY);
    await register.put('a', '3', ENTRY);
    await register.delete('a', '3', ENTRY);
    expect(await holder()).toBe('2');
    await register.delete('a', '1', ENTRY);
    expect(await holder()).toBe('2');
    await register.put('a', '2', renumbered, ENTRY);
    expect([await holder(), await holder('4912')]).toEqual([undefined, '2']);
    await register.delete('a', '2', renumbered);
    await register.close();
    const store = await openStore();
    onTestFinished(() => store.close());
    expect(await all(store.scan('msisdns'))).toEqual([]);
  });

  it('does not trust a listing that a crash has left behind', async () => {
    const { register } = await start();
    const renumbered = { ...ENTRY, subscription: { ...ENTRY.subscription, msisdn: hex('919421') } };
    await register.put('a', '1', ENTRY);
    // Without the old entry, the old number stays listed.
    await register.put('a', '1', renumbered);
    expect(await register.withMsisdn('a', '447700900123')).toBeUndefined();
  });

  describe('with cards that share a number', () => {
    const cards = ['1', '2', '3'];
    async function expectAllListed(register) {
      for (const imsi of cards.toReversed()) {
        expect(await register.withMsisdn('a', '447700900123')).toMatchObject({ imsi });
        await register.delete('a', imsi, ENTRY);
      }
    }
    const putAll = (register) =>
      Promise.all(cards.map((imsi) => register.put('a', imsi, { ...ENTRY, confirmedAt: +imsi })));

    it('lists all that register at once', async () => {
      const { register } = await start();
      await putAll(register);
      await expectAllListed(register);
    });

    it.each([
      ['1', undefined],
      ['2', '2'],
    ])('makes up for what the list of format %s lacks', async (format, listed) => {
      const { register, open, openStore } = await start();
      await putAll(register);
      await register.close();
      const store = await openStore();
      await store.delete('msisdns', 'a/447700900123');
      if (listed) await store.put('msisdns', 'a/447700900123', Buffer.from(listed));
      await store.put('meta', 'format', Buffer.from(format));
      await store.close();
      await expectAllListed(await open());
    });
  });

  it('scans everything, also while entries are deleted', async () => {
    const { register } = await start();
    await Promise.all(
      Array.from({ length: 1200 }, (_, index) => register.put('a', String(index), ENTRY)),
    );
    const seen = new Set();
    for await (const { imsi, entry } of register.entries()) {
      if (seen.add(imsi).size % 100 === 0) await register.delete('a', imsi);
      expect(entry.subscription.msisdn).toEqual(ENTRY.subscription.msisdn);
    }
    expect(seen.size).toBe(1200);
  });

  it('refuses a newer format', async () => {
    const { register, open, openStore } = await start();
    await register.close();
    const store = await openStore();
    await store.put('meta', 'format', Buffer.from('5'));
    await store.close();
    await expect(open()).rejects.toThrow('has format 5, and this release reads formats up to 4');
  });
}
