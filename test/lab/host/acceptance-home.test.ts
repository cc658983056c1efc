/**
 * A partner's cases from the home side. The visited network is that of acceptance.test.ts, and the HLR is
 * a second gateway with profiles, in front of real osmo-hlr. The two gateways speak M3UA over TCP.
 */
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, it } from 'node:test';
import { octets, tbcd, tlv } from '../support/octets.js';
import { OsmocomHome } from '../support/osmocom-home.js';
import { MSC_WITH_PBX } from '../support/pbx.js';
import { GSUP_MAP, SGSN } from '../support/product.js';
import { A, B, C, DIALLED, FIXED_LINE, partnersCases, VOICEMAIL } from './acceptance.test.js';

describe("a partner's acceptance tests, with osmo-hlr and profiles at home", () => {
  const home = new OsmocomHome([A, B, C]);
  const visited = partnersCases('acceptance-home', home);
  const { register, untilDropped } = visited;

  /** The phone asks for the state of a service, and this gives the result that it is shown (TS 24.080). */
  async function expectState(code, state) {
    const { mme } = visited;
    mme.uplink('0b3b', tlv(0x1c, tlv(0xa1, '020101 02010e', tlv(0x30, tlv(4, code)))), '7f0100');
    const expected = octets('8b2a', tlv(0x1c, tlv(0xa2, '020101', tlv(0x30, '02010e', state))));
    assert.equal((await mme.downlink()).toString('hex'), expected.toString('hex'));
    await mme.released();
  }
  const NOT_PROVISIONED = '800100';

  async function expectRefused({ imsi }) {
    const from = visited.gateway.daemon.lines.length;
    // Over SGs the MSC puts a cause of its own in place of the gateway's.
    assert.match(await visited.mme.register(imsi), /^rejected/);
    await visited.gateway.daemon.printed(/"outcome":"roamingNotAllowed","cause":11/, { from });
  }

  it('forwards every call at home, tells the phone so, and rings it again once that is lifted', async () => {
    await register(B);
    await home.provision('forward', B, 'unconditional', VOICEMAIL);
    await home.expectForwarded(B, 'unconditional', 0x4c);
    const feature = tlv(0x30, '830110 840107', tlv(0x85, '91', tbcd(VOICEMAIL)), '86014c');
    await expectState(0x21, tlv(0xa3, feature));
    await home.provision('forward', B, 'unconditional', 'none');
    await expectState(0x21, NOT_PROVISIONED);
    assert.equal((await visited.isCalled(B, FIXED_LINE)).to, B.msisdn);
  });

  it('tells the phone of its barring and CLIR, and lets it call once the barring is lifted', async () => {
    await register(A);
    await home.provision('bar', A, 'baoc');
    await expectState(0x92, tlv(0xa2, '830110 830120'));
    await home.provision('bar', A, 'none');
    await expectState(0x92, NOT_PROVISIONED);
    assert.equal((await visited.dials(A, DIALLED.elsewhere)).to, DIALLED.elsewhere);
    await home.provision('clir', A, 'temporaryDefaultRestricted');
    await expectState(0x12, tlv(0xa4, '040105 0a0101'));
  });

  it("bars incoming calls and short messages at the operator's word", async () => {
    await home.provision('bar', B, 'incoming');
    await home.expectBarred(B);
    await home.provision('bar', B, 'none');
    assert.equal((await visited.isCalled(B, FIXED_LINE)).to, B.msisdn);
  });

  it('cancels a subscriber whose profile stops allowing the partner, and no other', async () => {
    assert.match(await home.edit(A, { partners: [] }), /cancels 1 subscriber abroad/);
    await untilDropped(A);
    await visited.sgsn.untilForgotten(A.imsi);
    await expectRefused(A);
    assert.match(await home.roamingNumberOf(B), /^\+4477009005/);
    await home.edit(A, { partners: undefined });
    await register(A);
  });

  it('leaves no barred subscriber at an MSC that cannot apply the barring', async () => {
    const msc = {
      ...MSC_WITH_PBX,
      match: { ipaName: 'MSC-1' },
      pbxApplies: ['forwarding', 'clir'],
    };
    visited.gateway.configure({ nodes: [msc, SGSN] });
    assert.equal((await visited.gateway.command('reload')).code, 0);
    await visited.gateway.untilServing();
    await register(A);
    await home.edit(A, { barring: ['baoc'] });
    await untilDropped(A);
    await expectRefused(A);
    assert.match((await home.gateway.command('status', A.imsi)).text, /cannot apply a barring/);
    await home.edit(A, { barring: [] });
    await register(A);
  });

  it('cancels everybody at a partner that is removed, and lists them while its nodes are deaf', async () => {
    const everybody = [A, B, C];
    for (const roamer of everybody) await register(roamer);
    home.partners = [];
    home.writeFile();
    assert.match(await home.run('check'), /would cancel 3 subscribers abroad/);
    visited.gateway.daemon.signal('SIGSTOP');
    try {
      assert.match(await home.run('reload'), /cancels 3 subscribers abroad/);
      const list = await home.run('subscribers', '--node', 'visited');
      for (const { imsi } of everybody)
        assert.match(list, new RegExp(`${imsi} .*visited VLR.* cancelled`));
    } finally {
      visited.gateway.daemon.signal('SIGCONT');
    }
    for (const roamer of everybody) {
      await untilDropped(roamer);
      await visited.sgsn.untilForgotten(roamer.imsi);
      await home.untilConfirmed(roamer);
    }
    assert.notEqual((await home.gateway.command('subscribers', '--node', 'visited')).code, 0);
    await expectRefused(A);
  });

  it('has exchanged nothing that tshark finds fault with, or reads otherwise than it is meant', async () => {
    await home.gateway.daemon.stop();
    const fields = {
      code: 'gsm_old.localValue',
      service: 'gsm_map.ms.ss_Code',
      status: 'gsm_map.ms.ss_Status',
      withdrawn: 'gsm_map.ss.SS_Code',
      state: 'gsm_map.ss.ss_Status',
      teleservices: 'gsm_map.teleservice',
      number: 'e164.msisdn',
      reason: 'gsm_map.forwarding_reason',
      seconds: 'gsm_map.ms.noReplyConditionTime',
      clir: 'gsm_map.ss.cliRestrictionOption',
      cause: 'gsm_map.er.callBarringCause',
      forwardingData: 'gsm_map.ch.forwardingData_element',
      subscriberStatus: 'gsm_map.ms.subscriberStatus',
      outgoing: 'gsm.map.ms.ODB.GeneralData.allOG.CallsBarred',
      incoming: 'gsm.map.ms.ODB.GeneralData.allIC.CallsBarred',
      packet: 'gsm.map.ms.ODB.GeneralData.allPacketOrientedServicesBarred',
    };
    const tshark = (filter, ...flags) =>
      execFileSync('tshark', ['-r', home.pcap, '-Y', filter, ...flags], {
        encoding: 'utf8',
        stdio: 'pipe',
      });
    assert.equal(tshark('_ws.malformed || _ws.expert.severity >= warning'), '');

    const columns = Object.values(fields).flatMap((field) => ['-e', field]);
    const sent = tshark('gsm_map && m3ua.protocol_data_opc == 186', '-Tfields', ...columns)
      .split('\n')
      .map((line) => line.split('\t'))
      .map((values) => Object.fromEntries(Object.keys(fields).map((key, at) => [key, values[at]])));
    const [insert, remove, callBarred, interrogate, route] = [7, 8, 13, 14, 22].map((code) => ({
      code,
    }));
    const barrings = [0x92, 0x93, 0x94, 0x9a];
    const forwarding = { ...insert, status: '07', number: VOICEMAIL };
    const barred = { ...insert, subscriberStatus: 1, outgoing: 0, incoming: 0 };
    const meant = [
      { ...barred, outgoing: 1 },
      { ...barred, incoming: 1 },
      { ...barred, packet: 1 },
      { ...insert, subscriberStatus: 0, number: '' },
      ...barrings.map((service) => ({ ...insert, service, status: '05' })),
      { ...forwarding, service: 0x21, number: '' },
      { ...forwarding, service: 0x29, reason: '0x01' },
      { ...forwarding, service: 0x2a, reason: '0x02', seconds: 5 },
      { ...forwarding, service: 0x2b, reason: '0x00' },
      ...[0, 1].map((clir) => ({ ...insert, service: 0x12, status: '05', clir })),
      ...[...barrings, 0x21, 0x29, 0x2a, 0x2b, 0x12].map((withdrawn) => ({ ...remove, withdrawn })),
      ...[0, 1].map((cause) => ({ ...callBarred, cause })),
      ...['0x00', '0x03'].map((reason) => ({
        ...route,
        forwardingData: 1,
        number: VOICEMAIL,
        reason,
      })),
      { ...interrogate, state: '07', number: VOICEMAIL, reason: '0x03' },
      { ...interrogate, teleservices: '16,32' },
      { ...interrogate, state: '05', clir: 1 },
      { ...interrogate, state: '00' },
    ];
    const isSent = (expected) =>
      sent.some((read) =>
        Object.entries(expected).every(([key, value]) => read[key] === String(value)),
      );
    assert.deepEqual(
      meant.filter((one) => !isSent(one)),
      [],
    );
  });

  it('has left a capture that replays in both roles, and fails with a wrong title or table', () => {
    const run = (...words) =>
      spawnSync(GSUP_MAP[0], [GSUP_MAP[1], ...words], { encoding: 'utf8', maxBuffer: 2 ** 28 });
    const folder = dirname(home.pcap);
    function outcomesWith(role, text) {
      writeFileSync(join(folder, 'replayed.yaml'), text);
      const { stdout, stderr } = run(
        'replay',
        home.pcap,
        '--json',
        '--as',
        role,
        '--config',
        join(folder, 'replayed.yaml'),
      );
      assert.ok(stdout, stderr);
      const { passed, dialogues } = JSON.parse(stdout);
      const failures = dialogues.filter(({ status }) => status === 'failed');
      return {
        passed,
        failures: [...new Set(failures.map(({ operation, reason }) => `${operation}: ${reason}`))],
      };
    }
    const configs = {
      hlr: run('init', '--from', home.pcap, '--as', 'hlr').stdout,
      visited: readFileSync(visited.gateway.file, 'utf8'),
    };
    for (const [role, text] of Object.entries(configs)) {
      const { passed, failures } = outcomesWith(role, text);
      assert.deepEqual(failures, [], role);
      assert.ok(passed > 50, `${passed} dialogues have passed as ${role}`);
    }

    const wrongTitle = configs.hlr.replaceAll(`'${MSC_WITH_PBX.number}'`, "'447700900999'");
    assert.match(
      outcomesWith('hlr', wrongTitle).failures.join(),
      /updateLocation: screening refuses it/,
    );
    const table = readFileSync('mappings/home/insert-subscriber-data.yaml', 'utf8');
    mkdirSync(join(folder, 'tables/home'), { recursive: true });
    writeFileSync(
      join(folder, 'tables/home/insert-subscriber-data.yaml'),
      table.replace(/.*gsup: msisdn.*/, ''),
    );
    assert.match(
      outcomesWith('hlr', `${configs.hlr}\nmappings: tables`).failures.join(),
      /msisdn does not reach/,
    );
  });
});
