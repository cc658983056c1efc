import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { expect, it, onTestFinished } from 'vitest';
import { encodeApn } from '../../../src/foundation/apn.js';
import { command } from '../../support/command.js';
import { folderWith } from '../../support/files.js';
import { attach, context, contexts } from '../../support/map.js';
import { capture } from '../../support/traffic.js';

const HOSTILE = ['</pre><script>document.title="x"</script>', '"><img src=x onerror=alert(1)>'];
const OFFLINE = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
];

async function openBrowser() {
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], {
    encoding: 'utf8',
  }).trim();
  const browser = await chromium.launch({ executablePath, args: OFFLINE });
  onTestFinished(() => browser.close());
  return browser.newPage();
}

it('the page of many dialogues lists its failures first, and filters by status and operation', async () => {
  const config = readFileSync('deploy/config/home.yaml', 'utf8').replace(
    /imsiPrefix: '?90170'?/,
    "imsiPrefix: '00101'",
  );
  const cwd = folderWith({ 'home.yaml': config });
  const flags = ['--config', 'home.yaml', '--as', 'hlr', '--html', 'page.html', '--json'];
  const { dialogues, failed } = JSON.parse(
    (await command(['replay', resolve('test/recorded'), ...flags], { cwd })).stdout,
  );
  const page = await openBrowser();
  await page.goto(pathToFileURL(join(cwd, 'page.html')).href);
  const shown = () =>
    page.locator('section').evaluateAll((all) => all.filter((one) => one.checkVisibility()).length);
  expect(failed).toBeGreaterThan(0);
  expect(await page.locator('nav li').count()).toBe(failed);
  expect(await shown()).toBe(dialogues.length);
  await page.getByLabel(/^failed/).check();
  expect(await shown()).toBe(failed);
  await page.getByLabel('purgeMS').check();
  expect(await shown()).toBe(
    dialogues.filter(({ status, operation }) => status === 'failed' && operation === 'purgeMS')
      .length,
  );
}, 60_000);

it("the replay page unfolds in Chromium, loads nothing, and shows a trace's text as text", async () => {
  const data = contexts(HOSTILE.map((apn, index) => context(index + 1, { apn: encodeApn(apn) })));
  const { pcap } = await capture((rig) => attach(rig, data), { simulator: false });
  const cwd = folderWith({ '<i>.pcap': pcap });
  expect((await command(['replay', '<i>.pcap', '--html', 'page.html'], { cwd })).code).toBe(0);

  const page = await openBrowser();
  const requests = [];
  page.on('request', (request) => requests.push(request.url()));
  const url = pathToFileURL(join(cwd, 'page.html')).href;
  await page.goto(url);

  const step = page.locator('details', { hasText: 'UpdateLocation Result' });
  expect(await step.locator('pre').isVisible()).toBe(false);
  await step.locator('summary').click();
  for (const apn of HOSTILE) expect(await step.locator('pre').innerText()).toContain(`apn: ${apn}`);
  expect([await page.title(), await page.locator('script, img, i').count(), requests]).toEqual([
    'Replay of <i>.pcap',
    0,
    [url],
  ]);
});
