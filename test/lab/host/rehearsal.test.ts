import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { labFor } from '../support/lab.js';
import { provision } from '../support/osmocom.js';
import { GSUP_MAP, KEYS, startProduct } from '../support/product.js';

const [IMSI, MSISDN] = ['901700000000001', '447700900601'];
const FILE = 'deploy/config/roaming-out.yaml';
const SECTION = /## Roaming out\n([^]*?)\n## /.exec(readFileSync('docs/simulator.md', 'utf8'))[1];

/** The replies to the commands of the page's table, in its order. */
const REPLIES = [
  /registered at the VLR, with 1 vector$/,
  /registered at the SGSN, with 1 vector$/,
  /accepted$/,
  /delivered through 447700900500, as IMSI 901700\d{9}$/,
  new RegExp(`Your extension is ${MSISDN}`),
  /roaming number 61491570110$/,
  /purged$/,
];

it('the rehearsal of roaming out runs as docs/simulator.md says, with osmo-hlr', async (t) => {
  const lab = labFor(t, 'rehearsal');
  // OsmoHLR is on its usual address, as it is before a gateway is installed.
  const usual = readFileSync('test/lab/peers/osmo-hlr.cfg', 'utf8').replace('.0.2', '.0.1');
  lab.start('osmo-hlr', ['osmo-hlr', '-c', lab.write('osmo-hlr.cfg', usual)]);
  const shipped = readFileSync(FILE, 'utf8');
  const config = lab.write('roaming-out.yaml', shipped);
  const pcap = join(lab.folder, 'rehearsal.pcap');
  const [simulate, run] = SECTION.match(/(?<=^gsup-map ).*/gm).map((line) =>
    line.replace(FILE, config).split(' '),
  );
  const partner = startProduct(lab, 'partner', ...simulate);
  await provision([{ imsi: IMSI, msisdn: MSISDN, ...KEYS }]);
  await partner.printed(/simulated HLR started/);
  const gateway = startProduct(lab, 'gateway', ...run, '--pcap', pcap);
  await gateway.printed(/link active/);
  const type = (line) => partner.ask(line, new RegExp(`^${line.split(' ', 2).join(' ')}: `));
  const operate = (...words) =>
    execFileSync(GSUP_MAP[0], [GSUP_MAP[1], ...words, '-c', config], { stdio: 'pipe' });

  const commands = SECTION.match(/(?<=^\| `)[^`]+/gm);
  assert.equal(commands.length, REPLIES.length);
  for (const [index, line] of commands.entries()) assert.match(await type(line), REPLIES[index]);
  for (const text of [/Hello/, /Welcome/]) await partner.printed(text);

  // A centre that has found the subscriber absent is alerted at the next attach.
  await type(`purge ${IMSI} sgsn`);
  assert.match(await type(`text ${MSISDN} Later`), /error absentSubscriberSM/);
  await type(`attach ${IMSI}`);
  await partner.printed(/^centre got alertServiceCentre/);

  const from = partner.lines.length;
  const barred = `home:\n  profiles: [{ name: barred, imsis: ['${IMSI}'], barring: [baoc] }]\n`;
  lab.write('roaming-out.yaml', shipped.replace('home:\n', barred));
  operate('reload');
  await partner.printed(/^vlr got insertSubscriberData/, { from });
  lab.write('roaming-out.yaml', shipped);
  operate('reload');
  await partner.printed(/^vlr got deleteSubscriberData/);
  operate('reset', 'simulator', '--yes');
  await partner.printed(/^vlr got reset/);
  operate('cancel', IMSI, '--yes');
  await partner.printed(/^vlr got cancelLocation/);

  assert.equal(await gateway.stop(), 0);
  const tshark = (filter) =>
    execFileSync('tshark', ['-r', pcap, '-Y', filter], { encoding: 'utf8', stdio: 'pipe' });
  assert.equal(tshark('_ws.malformed || _ws.expert.severity >= warning'), '');
  assert.match(tshark('gsm_sms.sms_text == "Hello"'), /mo-forwardSM[^]*mt-forwardSM/i);
});
