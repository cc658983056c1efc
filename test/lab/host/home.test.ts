/** The gateway as the HLR in front of real osmo-hlr, asked with Begins that RestComm jSS7 has encoded. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { encodeAddressString as number } from '../../../dist/foundation/digits.js';
import { ForeignPoint, linkToForeignPoint } from '../support/foreign-point.js';
import { Lab } from '../support/lab.js';
import { OWN_HLR, provision, startOsmoHlr } from '../support/osmocom.js';
import { ADMIN_FOR_PBX, startKamailio } from '../support/pbx.js';
import { Gateway, GSUP_MAP, HLR_NUMBER, imsiOf, KEYS } from '../support/product.js';
import { call, CALLEE, CONNECTOR, isRefused, PBX, talks, TRUNK } from '../support/sipp.js';
import { Usim } from '../support/usim.js';

const CASES = readFileSync('test/gateway/home/to-hlr.jsonl', 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));
const [IMSI, SECOND] = [1, 2].map(imsiOf);
const [MSISDN, OF_PBX] = ['447700900123', '447700900301'];
const [VLR, MSC, SGSN, CENTRE] = ['447700900200', '447700900201', '447700900100', '447700900002'];
const ROAMING_NUMBER = '61491570999';
const HLR = [HLR_NUMBER, 6];

const registerAt = (point, imsi, vlr) =>
  point.invoke(
    ['networkLocUp', 3],
    'updateLocation',
    { imsi, 'vlr-Number': number(vlr), 'msc-Number': number(MSC) },
    [vlr, 7],
    HLR,
  );

describe('the HLR role, with real osmo-hlr', () => {
  const lab = new Lab('home');
  const pcap = join(lab.folder, 'home.pcap');
  const untried = new Set(CASES.map(({ id }) => id));
  let osmoHlr, gateway, point;

  function send(name, title = VLR) {
    const { id, hex, expect } = CASES.find(({ id }) => id === `jss7-${name}`);
    untried.delete(id);
    return point.send(Buffer.from(hex, 'hex'), [title, expect.callingSsn], HLR);
  }
  const register = (imsi, vlr) => registerAt(point, imsi, vlr);
  const ask = (...words) =>
    execFileSync(GSUP_MAP[0], [GSUP_MAP[1], ...words, '-c', gateway.file], {
      stdio: 'pipe',
      encoding: 'utf8',
    });

  /** For a command that waits for a node's answer, or is to fail. */
  const run = (...words) => gateway.command(...words);

  async function start(...flags) {
    await gateway.start(...flags);
    await gateway.untilStatus(
      'the link and OsmoHLR',
      ({ links, home }) => links[0].state === 'active' && !home.problem,
    );
  }

  before(async () => {
    osmoHlr = await startOsmoHlr(lab, [
      { imsi: IMSI, msisdn: MSISDN, ...KEYS },
      { imsi: SECOND, msisdn: OF_PBX, ...KEYS },
    ]);
    point = await ForeignPoint.start(lab, { 186: 2905 });
    gateway = new Gateway(lab, {
      nodes: [{ name: 'msc', role: 'msc', number: '447700900400' }],
      ss7: { pointCode: 186, links: [linkToForeignPoint(2905)] },
      hlrs: [{ ...OWN_HLR, imsiPrefix: '00101', ctrl: '127.0.0.1' }],
      home: {
        number: HLR_NUMBER,
        partners: [{ name: 'partner', titles: ['4477009001', '4477009002'] }],
        trustedTitles: [CENTRE, MSC],
      },
      register: { path: 'register' },
      admin: ADMIN_FOR_PBX,
    });
    await start('--pcap', pcap);
  });
  after(() => lab.close());

  it('gives vectors that osmo-auc-gen confirms, also after a resynchronisation', async () => {
    const usim = new Usim();
    const { quintupletList } = (await send('sai-v3')).result.authenticationSetList;
    const triplets = (await send('sai-v2')).result;
    // Five were asked for, and these are as many as fit one UDT.
    assert.deepEqual([quintupletList.length, triplets.length], [1, 4]);
    for (const { rand, autn, xres } of quintupletList)
      assert.deepEqual(usim.challenge(rand, autn), { res: xres });
    for (const { rand, sres } of triplets) assert.deepEqual(usim.challenge(rand), { res: sres });

    const ahead = new Usim(1_000_000);
    const [{ rand, autn }] = quintupletList;
    const resynchronise = (auts, imsi = IMSI) =>
      point.invoke(
        ['infoRetrieval', 3],
        'sendAuthenticationInfo',
        { imsi, numberOfRequestedVectors: 1, 're-synchronisationInfo': { rand, auts } },
        [VLR, 7],
        HLR,
      );
    const { auts } = ahead.challenge(rand, autn);
    const [fresh, ...more] = (await resynchronise(auts)).result.authenticationSetList
      .quintupletList;
    assert.deepEqual([ahead.challenge(fresh.rand, fresh.autn), more], [{ res: fresh.xres }, []]);
    assert.deepEqual(
      [
        (await resynchronise(Buffer.alloc(14))).error,
        (await resynchronise(auts, imsiOf(9))).error,
        (await send('sai-v3', '4917000')).error,
      ],
      ['unexpectedDataValue', 'unknownSubscriber', 'abort'],
    );
    assert.deepEqual((await send('afr-v3')).result, {});
  });

  it('registers a subscriber, and alerts the centre whose message has waited', async () => {
    assert.equal((await send('sri-sm-v3', CENTRE)).error, 'absentSubscriberSM');
    for (const [name, title] of [
      ['ul-v3', VLR],
      ['ugl-v3', SGSN],
      ['restore-v3', VLR],
    ]) {
      const { invoked, result } = await send(name, title);
      assert.deepEqual(
        [invoked.map(({ argument }) => argument.msisdn), result],
        [[number(MSISDN)], { 'hlr-Number': number(HLR_NUMBER) }],
      );
    }
    assert.equal((await point.answer()).to, CENTRE);
    assert.deepEqual((await send('sri-sm-v3', CENTRE)).result, {
      imsi: IMSI,
      locationInfoWithLMSI: { 'networkNode-Number': number(MSC), lmsi: Buffer.of(1, 2, 3, 4) },
    });
    assert.deepEqual(
      [(await send('report-sm-v3', CENTRE)).result, (await send('ready-v3')).result],
      [{}, {}],
    );
    assert.equal((await point.answer()).name, 'alertServiceCentre');
    assert.match(
      ask('status', MSISDN),
      /partner VLR 447700900200 +registered[^]*partner SGSN 447700900100/,
    );
  });

  it('routes a call, passes USSD on, and answers an interrogation', async () => {
    const [{ result }] = await Promise.all([
      send('sri-v3', MSC),
      point.answer({ roamingNumber: number(ROAMING_NUMBER) }),
    ]);
    assert.deepEqual(result, {
      imsi: IMSI,
      extendedRoutingInfo: { routingInfo: { roamingNumber: number(ROAMING_NUMBER) } },
    });
    // OsmoHLR has no application for the code *100#.
    assert.equal((await send('ussd-v2')).error, 'unexpectedDataValue');
    // The subscriber has no profile, and so no forwarding.
    assert.deepEqual((await send('interrogate-v2')).result, { 'ss-Status': Buffer.of(0) });
  });

  it("passes OsmoHLR's changes on, and takes a purge", async () => {
    await osmoHlr.vty(`subscriber imsi ${IMSI} update network-access-mode cs`);
    const { name, to } = await point.answer();
    assert.deepEqual([name, to], ['cancelLocation', SGSN]);
    await osmoHlr.vty(`subscriber imsi ${IMSI} update msisdn 447700900124`);
    assert.deepEqual((await point.answer()).argument, {
      imsi: IMSI,
      msisdn: number('447700900124'),
    });
    assert.deepEqual(
      [(await send('purge-vlr-v3')).result, [...untried]],
      [{ freezeTMSI: true }, []],
    );
  });

  it('has the shipped PBX send a call to the roaming number, and else try at home', async () => {
    await startKamailio(lab);
    const home = await call(lab, TRUNK, talks('+441632960001', `+${OF_PBX}`), {
      [CONNECTOR]: CALLEE.talks(),
    });
    await register(SECOND, VLR);
    const [abroad] = await Promise.all([
      call(lab, CONNECTOR, talks('1001', OF_PBX), { [TRUNK]: CALLEE.talks() }),
      point.answer({ roamingNumber: number(ROAMING_NUMBER) }),
    ]);
    assert.deepEqual(
      [home.atConnector[0].to, abroad.atTrunk[0].to],
      [OF_PBX, `+${ROAMING_NUMBER}`],
    );
  });

  it('has sent nothing that tshark finds fault with', async () => {
    await gateway.daemon.stop();
    const fields = (filter, field) =>
      execFileSync('tshark', ['-r', pcap, '-Y', filter, '-Tfields', '-e', field], {
        encoding: 'utf8',
        stdio: 'pipe',
      });
    const ours = 'm3ua.protocol_data_opc == 186';
    assert.equal(
      fields(`${ours} && (_ws.malformed || _ws.expert.severity >= warning)`, 'frame.number'),
      '',
    );
    const codes = new Set(fields(ours, 'gsm_old.localValue').match(/\d+/g).map(Number));
    assert.deepEqual(
      [2, 3, 4, 7, 22, 23, 45, 56, 57, 63, 64, 67].filter((code) => !codes.has(code)),
      [],
    );
  });

  it('resets the nodes abroad after a restore', async () => {
    const backup = join(lab.folder, 'backup');
    ask('backup', backup);
    assert.match(ask('restore', backup, '--yes'), /Restored 2 /);
    await start();
    const { name, to } = await point.answer();
    assert.deepEqual([name, to], ['reset', VLR]);
    assert.match(ask('subscribers', '--node', 'partner'), new RegExp(`${SECOND} +partner VLR`));
  });

  it('has cancel fail on a systemFailure, and succeed for a deleted subscriber', async () => {
    const [refused] = await Promise.all([run('cancel', SECOND, '--yes'), point.refuse(34)]);
    assert.match(refused.text, /has not confirmed .* \(systemFailure\)/);
    assert.equal(refused.code, 1);
    await osmoHlr.vty(`subscriber imsi ${SECOND} delete`);
    const [obeyed] = await Promise.all([run('cancel', SECOND, '--yes'), point.answer()]);
    assert.deepEqual(obeyed, { code: 0, text: `${VLR} has detached ${SECOND}.\n` });
  });

  it('creates no subscriber for a partner, although osmo-hlr would', async () => {
    await osmoHlr.vty('configure terminal\nhlr\nsubscriber-create-on-demand 5 cs+ps\nend');
    assert.match(await osmoHlr.vty('show running-config'), /subscriber-create-on-demand 5/);
    assert.equal((await register(imsiOf(8), VLR)).error, 'unknownSubscriber');
    assert.match(await osmoHlr.vty(`show subscriber imsi ${imsiOf(8)}`), /No subscriber/);
  });

  it("admits to a lost register, and resets the partner's VLR on command", async () => {
    const imsi = imsiOf(3);
    await provision([{ imsi, msisdn: '447700900303', ...KEYS }]);
    await register(imsi, VLR);
    await gateway.daemon.stop();
    rmSync(join(lab.folder, 'register'), { recursive: true });
    await start();
    assert.equal((await gateway.admin('/routing/447700900303')).location, 'abroad');
    for (const words of [
      ['cancel', imsi, '--yes'],
      ['status', '+447700900303'],
    ]) {
      const { code, text } = await run(...words);
      assert.match(text, /OsmoHLR last saw \d+ abroad, but the register names no VLR/);
      assert.equal(code, 1);
    }
    const [reset, { name, to }] = await Promise.all([
      run('reset', 'partner', '--vlr', VLR, '--point-code', '187', '--yes'),
      point.answer(),
    ]);
    assert.match(reset.text, /partner VLR 447700900200 has been sent a reset/);
    assert.deepEqual({ code: reset.code, name, to }, { code: 0, name: 'reset', to: VLR });
  });
});

describe('the shipped PBX, with calls to own subscribers who have profiles', () => {
  const lab = new Lab('home-pbx');
  const [FIXED_LINE, VOICEMAIL] = ['+441632960001', '447700900777'];
  const ABSENT_SUBSCRIBER = 27;
  const own = (index, profile) => ({ imsi: imsiOf(index), msisdn: `4477009003${index}`, profile });
  const forwards = (index, to, more) => own(index, { forwarding: { unconditional: to }, ...more });
  const PLAIN = own(10);
  const BARRED = own(11, { barring: ['baic'] });
  const AT_HOME = own(12, { barring: ['baic'] });
  const FORWARDS = forwards(13, VOICEMAIL);
  const HIDDEN = forwards(14, VOICEMAIL, { clir: 'permanent' });
  const WHEN_OFF = own(15, { forwarding: { notReachable: VOICEMAIL } });
  const TO_HOME = forwards(16, AT_HOME.msisdn);
  const TO_ABROAD = forwards(17, PLAIN.msisdn);
  const TO_BARRED = forwards(18, BARRED.msisdn);
  const TWICE = forwards(19, WHEN_OFF.msisdn);
  const CIRCLE = [forwards(20, '447700900321'), forwards(21, '447700900320')];
  const ABROAD = [
    PLAIN,
    BARRED,
    FORWARDS,
    HIDDEN,
    WHEN_OFF,
    TO_HOME,
    TO_ABROAD,
    TO_BARRED,
    TWICE,
    ...CIRCLE,
  ];
  let gateway, point, kamailio;

  before(async () => {
    const all = [AT_HOME, ...ABROAD];
    await startOsmoHlr(
      lab,
      all.map((one) => ({ ...one, ...KEYS })),
    );
    point = await ForeignPoint.start(lab, { 186: 2905 });
    gateway = new Gateway(lab, {
      nodes: [],
      ss7: { pointCode: 186, links: [linkToForeignPoint(2905)] },
      hlrs: [{ ...OWN_HLR, imsiPrefix: '00101', ctrl: '127.0.0.1' }],
      home: {
        number: HLR_NUMBER,
        partners: [{ name: 'partner', titles: ['4477009002'] }],
        profiles: all.flatMap(({ imsi, profile }) =>
          profile ? { name: `card-${imsi}`, imsis: [imsi], ...profile } : [],
        ),
      },
      admin: ADMIN_FOR_PBX,
    });
    [kamailio] = await Promise.all([startKamailio(lab), gateway.start()]);
    await gateway.untilStatus(
      'the link and OsmoHLR',
      ({ links, home }) => links[0].state === 'active' && !home.problem,
    );
    for (const { imsi } of ABROAD) assert.ok((await registerAt(point, imsi, VLR)).result);
  });
  after(() => lab.close());

  /** This calls from the trunk, and gives the number and the Diversion headers that arrive at `receiver`. */
  async function arrives({ msisdn }, receiver, headers) {
    const { atTrunk, atConnector } = await call(
      lab,
      TRUNK,
      talks(FIXED_LINE, `+${msisdn}`, headers),
      {
        [receiver]: CALLEE.talks(),
      },
    );
    const [{ from, to, lines }] = atTrunk ?? atConnector;
    assert.equal(from, FIXED_LINE);
    return [to, ...(lines('Diversion') ?? [])];
  }
  const refusal = async ({ msisdn }, status, headers) =>
    (await call(lab, TRUNK, isRefused(FIXED_LINE, `+${msisdn}`, status, headers))).answers.at(-1);
  const diversion = ({ msisdn }, reason = 'unconditional') =>
    `Diversion: <sip:+${msisdn}@${PBX}>;privacy=off;reason=${reason};counter=1`;
  const earlier = (counter) => `Diversion: <sip:+1@x>;reason=unknown;counter=${counter}`;
  const whileOff = async (calling) =>
    (await Promise.all([calling, point.refuse(ABSENT_SUBSCRIBER)]))[0];

  it('refuses a barred call with 403, also after a forwarding', async () => {
    for (const called of [BARRED, TO_BARRED])
      assert.match((await refusal(called, 403)).text, /^SIP\/2.0 403 Barred/);
  });

  it('frees an own phone whose call it has refused', async () => {
    await call(lab, CONNECTOR, isRefused(AT_HOME.msisdn, BARRED.msisdn, 403));
    assert.deepEqual(await arrives(AT_HOME, CONNECTOR), [AT_HOME.msisdn]);
  });

  it('says that a subscriber without a roaming number is absent', async () => {
    assert.match((await whileOff(refusal(PLAIN, 480))).header('Reason'), /^Q\.850;cause=20/);
  });

  it('forwards every call, from the trunk and from an own phone', async () => {
    const expected = [`+${VOICEMAIL}`, diversion(FORWARDS)];
    assert.deepEqual(await arrives(FORWARDS, TRUNK), expected);
    const { atTrunk } = await call(lab, CONNECTOR, talks('1001', FORWARDS.msisdn), {
      [TRUNK]: CALLEE.talks(),
    });
    assert.deepEqual([atTrunk[0].to, ...atTrunk[0].lines('Diversion')], expected);
  });

  it('forwards a call to a phone that is off', async () => {
    assert.deepEqual(await whileOff(arrives(WHEN_OFF, TRUNK)), [
      `+${VOICEMAIL}`,
      diversion(WHEN_OFF, 'unavailable'),
    ]);
  });

  it('hides a diverting number under CLIR', async () => {
    assert.deepEqual(await arrives(HIDDEN, TRUNK), [
      `+${VOICEMAIL}`,
      'Diversion: <sip:anonymous@anonymous.invalid>;privacy=full;reason=unconditional;counter=1',
    ]);
  });

  it('forwards to an own subscriber at home, and to one abroad', async () => {
    assert.deepEqual(await arrives(TO_HOME, CONNECTOR), [AT_HOME.msisdn, diversion(TO_HOME)]);
    const [arrived] = await Promise.all([
      arrives(TO_ABROAD, TRUNK),
      point.answer({ roamingNumber: number(ROAMING_NUMBER) }),
    ]);
    assert.deepEqual(arrived, [`+${ROAMING_NUMBER}`, diversion(TO_ABROAD)]);
  });

  it('forwards again, and puts the latest Diversion first', async () => {
    assert.deepEqual(await whileOff(arrives(TWICE, TRUNK, [earlier(3)])), [
      `+${VOICEMAIL}`,
      diversion(WHEN_OFF, 'unavailable'),
      diversion(TWICE),
      earlier(3),
    ]);
  });

  it('refuses a sixth forwarding, and so ends a circle', async () => {
    assert.equal((await whileOff(refusal(TWICE, 482, [earlier(4)]))).name, '482');
    assert.equal((await refusal(CIRCLE[0], 482)).name, '482');
  });

  it('tries the call at home while the gateway is stopped', async () => {
    await gateway.daemon.stop();
    assert.deepEqual(await arrives(FORWARDS, CONNECTOR), [FORWARDS.msisdn]);
  });

  it('has logged no error but those of its request to that gateway', () => {
    assert.deepEqual(
      kamailio.linesWith(/ERROR|CRITICAL|BUG/).filter((line) => !line.includes('http_client')),
      [],
    );
  });
});
