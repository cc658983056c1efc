/** The gateway as the HLR in front of real osmo-hlr, asked with Begins that RestComm jSS7 has encoded. */
import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { encodeAddressString as number } from '../../../dist/foundation/digits.js';
import { ForeignPoint, linkToForeignPoint } from '../support/foreign-point.js';
import { Lab } from '../support/lab.js';
import { OWN_HLR, provision, startOsmoHlr } from '../support/osmocom.js';
import { ADMIN_FOR_PBX, startKamailio } from '../support/pbx.js';
import { Gateway, GSUP_MAP, HLR_NUMBER, imsiOf, KEYS } from '../support/product.js';
import { call, CALLEE, CONNECTOR, talks, TRUNK } from '../support/sipp.js';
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
  const register = (imsi, vlr) =>
    point.invoke(
      ['networkLocUp', 3],
      'updateLocation',
      { imsi, 'vlr-Number': number(vlr), 'msc-Number': number(MSC) },
      [vlr, 7],
      HLR,
    );
  const ask = (...words) =>
    execFileSync(GSUP_MAP[0], [GSUP_MAP[1], ...words, '-c', gateway.file], {
      stdio: 'pipe',
      encoding: 'utf8',
    });

  /** For a command that waits for a node's answer, or is to fail. */
  const run = (...words) =>
    new Promise((resolve) =>
      execFile(GSUP_MAP[0], [GSUP_MAP[1], ...words, '-c', gateway.file], (error, stdout, stderr) =>
        resolve({ code: error?.code ?? 0, text: stdout + stderr }),
      ),
    );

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

  it('routes a call, and passes USSD and supplementary services on', async () => {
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
    assert.equal((await send('interrogate-v2')).error, 'illegalSS-Operation');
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
