/** The forms in which a PBX may write numbers at the admin port. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { dialPlanFor, readNumber } from '../../src/foundation/dial-plan.js';
import { administered } from '../support/admin.js';
import { IMSI } from '../support/map.js';

async function barred(barring, node) {
  const roamingNumbers = { first: '447700900500', last: '447700900509' };
  const { rig, ask } = await administered({ node: { role: 'msc', roamingNumbers, ...node } });
  await rig.send('UpdateLocation');
  await rig.open.roamingNumber(IMSI);
  await rig.open.bar(IMSI, barring);
  return ask;
}

it('finds a subscriber and a roaming number in every form', async () => {
  const ask = await barred('boic');
  for (const prefix of ['44', '+44', '%2B44', '%2b44', '%2044', '0044', '0', '+44-']) {
    const [barring, roaming] = [
      await ask(`/barring/${prefix}7700900123`),
      await ask(`/roaming-numbers/${prefix}7700900500`),
    ];
    expect([barring[0], roaming[0]], prefix).toEqual([200, 200]);
    expect(JSON.parse(barring[1]).msisdn).toBe('447700900123');
    expect(JSON.parse(roaming[1]).roamingNumber).toBe('447700900500');
  }
  for (const other of ['+447700900124', '1001'])
    expect((await ask(`/barring/${other}`))[0]).toBe(404);
});

it('answers a number that cannot be read with 400, and never with 404', async () => {
  const ask = await barred('boic');
  const keys = [
    '',
    'anonymous',
    '%',
    '%zz',
    '++44',
    '+',
    '+044',
    '4477009001234567',
    '447700900123/x',
    '447700900123%0a',
    '447700900123;x',
    'sip:447700900123@x',
    '*21%23',
  ];
  const queries = [
    'called=',
    'called=x',
    'called=%2B0',
    'dialled=000049',
    'dialled=%2331%230049170',
    'called=112&dialled=0049170',
  ];
  const paths = [
    ...keys.flatMap((key) => [`/barring/${key}`, `/roaming-numbers/${key}`]),
    ...queries.flatMap((query) => [`/barring/447700900123?${query}`, `/barring/4917000?${query}`]),
  ];
  for (const path of paths) expect((await ask(path))[0], path).toBe(400);
});

it.each([
  [{}, 'called=4917000000', true, '4917000000'],
  [{}, 'called=+4917000000', true, '4917000000'],
  [{}, 'called=004917000000', true, '4917000000'],
  [{}, 'called=00441632960001', false, '441632960001'],
  [{}, 'called=01632960001', false, '441632960001'],
  [{}, 'called=123', false, undefined],
  [{}, 'dialled=*100%23', false, undefined],
  [{}, 'dialled=%2B49123', true, '49123'],
  [{}, 'dialled=1632960001', false, '441632960001'],
  [{ number: '12025550100' }, 'dialled=0114917000000', true, '4917000000'],
  [{ number: '12025550100' }, 'called=0114917000000', true, '4917000000'],
  [{ number: '12025550100' }, 'dialled=4255550199', false, '14255550199'],
  [{ number: '12025550100' }, 'dialled=14255550199', false, '14255550199'],
  [{ number: '390600000000' }, 'dialled=0612345678', false, '390612345678'],
  [{ number: '79000000000' }, 'dialled=8104917000000', true, '4917000000'],
  [{ dialPlan: { internationalPrefix: '009' } }, 'dialled=009441632960001', false, '441632960001'],
])('under BOIC at %j, takes %s as barred: %s', async (node, query, outgoing, called) => {
  const ask = await barred('boic', node);
  const answer = JSON.parse((await ask(`/barring/447700900123?${query}`))[1]);
  expect([answer.outgoing, answer.called]).toEqual([outgoing, called]);
});

it.each([
  [{}, ['112', '911', '999', '000', 'emergency'], ['1120', '+112', '17']],
  [{ dialPlan: { emergencyNumbers: [17, 112] } }, ['17', 'emergency'], ['999']],
])('never bars an emergency call at %j', async (node, emergencies, others) => {
  const ask = await barred('baoc', node);
  for (const number of [...emergencies, ...others]) {
    const { outgoing, emergency } = JSON.parse(
      (await ask(`/barring/447700900123?called=${number}`))[1],
    );
    expect([outgoing, emergency], number).toEqual([
      others.includes(number),
      !others.includes(number),
    ]);
  }
});

it('makes nothing but digits of any text', () => {
  const text = fc.string({ unit: fc.constantFrom(...'0001459+*#-. (x\n') });
  fc.assert(
    fc.property(
      text,
      fc.constantFrom('44', '1', '39', '7'),
      fc.constantFrom('national', 'international'),
      (written, country, bare) => {
        const { kind, digits } = readNumber(written, dialPlanFor(country), bare) ?? {};
        if (kind === 'international') expect(digits).toMatch(/^[1-9]\d*$/);
        if (kind === 'short') expect(digits).toMatch(/^(?!00)[\d*#]{1,6}$/);
      },
    ),
    { numRuns: 2000 },
  );
});
