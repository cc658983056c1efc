/** Call forwarding and CLIR: what the register keeps, and what the PBX and the HLR are told. */
import { describe, expect, it } from 'vitest';
import { describeSubscriber } from '../../src/cli/subscriber-text.js';
import { callBarringOf, roamingNumberOf } from '../../src/operator/pbx.js';
import { subscriberStatusOf } from '../../src/operator/subscriber-status.js';
import { provideRoamingNumber } from '../../src/ss7/generated/MAP-CallRouting.js';
import {
  InsertSubscriberDataArg,
  InsertSubscriberDataRes,
} from '../../src/ss7/generated/MAP-SubscriberData.js';
import { folderWith } from '../support/files.js';
import { hex, toHex } from '../support/hex.js';
import {
  accepted,
  attach,
  callBarring,
  IMSI,
  insert,
  invoke,
  MSISDN,
  number,
  odb,
  remove,
} from '../support/map.js';
import { startRig, testConfig } from '../support/rig.js';
import { readFileSync } from 'node:fs';

const DIGITS = '447700900123';
const [VOICEMAIL, ABROAD] = ['447700900777', '12025550100'];
const [CFB, CFNRY, CFNRC] = ['29', '2a', '2b'];

/** CFB, CFNRy (20 s) and CFNRc, BOIC, permanent CLIR, CLIP and call waiting. */
const EVERYTHING = InsertSubscriberDataArg.decode(
  hex(
    `30819a 810791447700091032 82010a 830100 a609040111040121040122 a77e
    a019040129301430128301108401078507914477000970778601 04
    a01c04012a301730158301108401078507914477000970778601 08870114
    a01904012b301430128301108401078507914477000970778601 00
    a10a04019330053003840105 a309040112840105820100 a309040111840105810101 a306040141840105`.replaceAll(
      '\n',
      '',
    ),
  ),
);

const teleservice = (code) => ({ 'ext-Teleservice': hex(code) });
const forwarding = (code, to, more = {}) => ({
  provisionedSS: [
    {
      forwardingInfo: {
        'ss-Code': hex(code),
        forwardingFeatureList: [
          { 'ss-Status': hex(to ? '07' : '04'), forwardedToNumber: to && number(to), ...more },
        ],
      },
    },
  ],
});
const ssData = (code, status, cliRestrictionOption) => ({
  provisionedSS: [
    {
      'ss-Data': {
        'ss-Code': hex(code),
        'ss-Status': hex(status),
        'ss-SubscriptionOption': cliRestrictionOption && { cliRestrictionOption },
      },
    },
  ],
});

async function attached(data = EVERYTHING, node = {}, hlr = undefined) {
  const rig = await startRig({
    node: { role: 'msc', roamingNumbers: { first: '447700900500', last: '447700900509' }, ...node },
    hlr,
  });
  await attach(rig, { msisdn: MSISDN, ...data });
  rig.change = (component) => rig.peer.open(['subscriberDataMngt', 3], [component], { to: 'vlr' });
  rig.pbx = (text) => callBarringOf(rig.gateway, DIGITS, text && { text, bare: 'national' });
  rig.targets = async () => {
    const { busy, noReply, notReachable } = (await rig.pbx()).forwarding;
    return [busy, noReply, notReachable].map((one) => one?.number);
  };
  return rig;
}

describe('forwarding', () => {
  it('is told with a roaming number, as it is when the call arrives', async () => {
    const rig = await attached();
    await rig.peer.open(
      ['roamingNumberEnquiry', 3],
      [invoke(provideRoamingNumber, { imsi: IMSI })],
      { to: 'vlr' },
    );
    await rig.change(
      insert({ imsi: IMSI, ...forwarding(CFB, '447700900778', { forwardingOptions: hex('40') }) }),
    );
    const told = {
      roamingNumber: '447700900500',
      node: 'msc',
      imsi: IMSI,
      msisdn: DIGITS,
      incoming: false,
      clir: true,
      forwarding: {
        busy: { number: '447700900778', showsNumber: true },
        noReply: { number: VOICEMAIL, showsNumber: false, timerSeconds: 20 },
        notReachable: { number: VOICEMAIL, showsNumber: false },
      },
    };
    expect(await roamingNumberOf(rig.gateway, '+447700900500')).toEqual(told);

    rig.register.get = () => Promise.reject(new Error('away'));
    expect(await roamingNumberOf(rig.gateway, '07700900500')).toMatchObject({
      msisdn: DIGITS,
      forwarding: { busy: { number: VOICEMAIL } },
    });
  });

  const ALL = [VOICEMAIL, VOICEMAIL, VOICEMAIL];
  const NONE = [undefined, undefined, undefined];
  const BUT_BUSY = [undefined, VOICEMAIL, VOICEMAIL];

  it.each([
    ['an erasure', forwarding(CFB), BUT_BUSY],
    ['a deactivation', forwarding(CFB, VOICEMAIL, { 'ss-Status': hex('06') }), BUT_BUSY],
    ['a quiescent status', forwarding(CFB, VOICEMAIL, { 'ss-Status': hex('0f') }), BUT_BUSY],
    ['a status in the form of other services', ssData(CFB, '04'), BUT_BUSY],
    [
      'an erasure for all teleservices',
      forwarding(CFB, undefined, { basicService: teleservice('00') }),
      BUT_BUSY,
    ],
    [
      'an erasure for telephony',
      forwarding(CFB, undefined, { basicService: teleservice('11') }),
      BUT_BUSY,
    ],
    ['an erasure of all conditional forwarding', forwarding('28'), NONE],
    [
      'an active status without a number',
      forwarding(CFB, undefined, { 'ss-Status': hex('07') }),
      ALL,
    ],
    [
      'a forwarding of fax',
      forwarding(CFB, '447700900888', { basicService: teleservice('60') }),
      ALL,
    ],
    [
      'a forwarding of all bearer services',
      forwarding(CFB, '447700900888', { basicService: { 'ext-BearerService': hex('00') } }),
      ALL,
    ],
    [
      'a forwarding of the bearer service 10',
      forwarding(CFB, '447700900888', { basicService: { 'ext-BearerService': hex('10') } }),
      ALL,
    ],
    ['unconditional forwarding', forwarding('21', '447700900888'), ALL],
    [
      'a long number',
      forwarding(CFB, VOICEMAIL, { longForwardedToNumber: number('44770090088812345') }),
      ['44770090088812345', VOICEMAIL, VOICEMAIL],
    ],
    [
      'a national number',
      forwarding(CFB, VOICEMAIL, { forwardedToNumber: hex('a1 7700098088') }),
      ['447700900888', VOICEMAIL, VOICEMAIL],
    ],
    [
      'a short code of the home network',
      forwarding(CFB, VOICEMAIL, { forwardedToNumber: hex('81 21f3') }),
      BUT_BUSY,
    ],
    ["the subscriber's own number", forwarding(CFB, DIGITS), BUT_BUSY],
    ['a number that BOIC forbids', forwarding(CFB, ABROAD), BUT_BUSY],
    ['BAOC', callBarring('92'), NONE],
    ['BAIC', callBarring('9a'), NONE],
    ["the operator's barring", odb('allOG-CallsBarred'), NONE],
  ])('follows an insert with %s', async (_, data, targets) => {
    const rig = await attached();
    await rig.change(insert({ imsi: IMSI, ...data }));
    expect(await rig.targets()).toEqual(targets);
  });

  it.each([
    [{ 'ss-List': [hex(CFB)] }, BUT_BUSY, true],
    [{ 'ss-List': [hex('20')] }, NONE, true],
    [{ 'ss-List': [hex('12')] }, ALL, false],
    [{ 'ss-List': [hex('00')] }, NONE, false],
    [{ basicServiceList: [teleservice('62'), { 'ext-BearerService': hex('00') }] }, ALL, true],
    [{ basicServiceList: [teleservice('11')] }, NONE, false],
  ])('follows a delete of %j', async (argument, targets, clir) => {
    const rig = await attached();
    await rig.change(remove(argument));
    expect([await rig.targets(), (await rig.pbx()).clir]).toEqual([targets, clir]);
  });

  it('is offered again when the barring that forbade it is lifted, and ends with an update that lacks it', async () => {
    const rig = await attached({
      provisionedSS: [forwarding(CFNRC, ABROAD), callBarring('93')].flatMap(
        (one) => one.provisionedSS,
      ),
    });
    expect(await rig.targets()).toEqual(NONE);
    await rig.change(insert({ imsi: IMSI, ...callBarring('93', '04') }));
    expect(await rig.targets()).toEqual([undefined, undefined, ABROAD]);
    rig.peer.take();
    await attach(rig, { msisdn: MSISDN });
    expect(await rig.targets()).toEqual(NONE);
  });

  it.each([
    [undefined, 20],
    [1, 5],
    [25, 25],
    [100, 30],
  ])('on no reply takes the time %s as %i s', async (noReplyConditionTime, timer) => {
    const rig = await attached(forwarding(CFNRY, VOICEMAIL, { noReplyConditionTime }));
    expect((await rig.pbx()).forwarding.noReply.timerSeconds).toBe(timer);
  });

  it('is shown by status for each group of basic services, with CLIR', async () => {
    const rig = await attached();
    await rig.change(
      insert({ imsi: IMSI, ...forwarding(CFB, ABROAD, { basicService: teleservice('60') }) }),
    );
    expect(describeSubscriber(await subscriberStatusOf(rig.gateway, IMSI)).slice(-5)).toEqual([
      `At msc, calls (speech) are forwarded on busy to ${VOICEMAIL}.`,
      `At msc, calls (speech) are forwarded on no reply for 20 s to ${VOICEMAIL}.`,
      `At msc, calls (speech) are forwarded when not reachable to ${VOICEMAIL}.`,
      `At msc, calls (facsimile) are forwarded on busy to ${ABROAD}, but the subscriber cannot call that number.`,
      'At msc, CLIR is provisioned (permanent).',
    ]);
  });
});

it.each([
  ['05', 'permanent', true],
  ['05', 'temporaryDefaultRestricted', true],
  ['05', undefined, true],
  ['05', 'temporaryDefaultAllowed', false],
  ['00', 'permanent', false],
])(
  'CLIR with the status %s and the option %s withholds the number: %s',
  async (status, option, clir) => {
    const rig = await attached(ssData('12', status, option));
    expect([(await rig.pbx('01632960001')).clir, (await rig.pbx('112')).clir]).toEqual([
      clir,
      false,
    ]);
  },
);

describe('pbxApplies', () => {
  const BARRED = odb('allOG-CallsBarred', 'premiumRateInformationOGCallsBarred');
  const disownedIn = ({ components: [{ returnResultLast }] }) => {
    const result = InsertSubscriberDataRes.decode(returnResultLast.result.parameter);
    return [result['ss-List'].map(toHex).join(' '), result['odb-GeneralData'].length];
  };

  it.each([
    [[], '29 2a 2b 93 12 11 41', 2],
    ['barring', '29 2a 2b 12 11 41', 1],
    [['forwarding', 'clir'], '93 11 41', 2],
    [['barring', 'forwarding', 'clir'], '11 41', 1],
  ])(
    '%j leaves the services %s disowned, in an update and after it',
    async (pbxApplies, ...disowned) => {
      const rig = await attached({}, { pbxApplies });
      const data = { ...EVERYTHING, ...BARRED, imsi: IMSI };
      expect(disownedIn((await rig.change(insert(data))).take()[0])).toEqual(disowned);
      await rig.send('UpdateLocation');
      await rig.peer.answer().continue(insert(data));
      expect(disownedIn(rig.peer.takeOne())).toEqual(disowned);
    },
  );

  it('makes call barring enforceable, but not that of premium rates', async () => {
    const rig = await attached(
      { ...callBarring('92'), ...odb('allOG-CallsBarred') },
      { pbxApplies: 'barring' },
      { unenforceable: 'deny' },
    );
    expect([rig.unenforced, (await rig.pbx()).outgoing]).toEqual([[], true]);
    await rig.send('UpdateLocation');
    await rig.peer.answer().end(insert(BARRED), accepted());
    expect(rig.node.takeNames()).toEqual(['UpdateLocation Error 11']);
  });

  it('is refused for an SGSN, and with a table that does not keep what it promises', () => {
    expect(() => testConfig({ node: { pbxApplies: 'barring' } })).toThrow(
      'pbxApplies: is for role msc',
    );
    const table = readFileSync('mappings/insert-subscriber-data.yaml', 'utf8').replace(
      /.*gateway: callServices.*\n/,
      '',
    );
    const hlr = { mappings: folderWith({ 'insert-subscriber-data.yaml': table }) };
    expect(() => testConfig({ node: { role: 'msc', pbxApplies: 'clir' }, hlr })).toThrow(
      /pbxApplies: .* no row for "gateway: callServices"/,
    );
    expect(testConfig({ node: { role: 'msc', pbxApplies: 'barring' }, hlr }).warnings).toEqual([]);
  });
});
