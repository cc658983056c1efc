/** A throw-away Debian with systemd as process 1, for following the manual word for word. */
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DEBIAN_13, packaged, unitOf } from './release.js';
import { until } from './wait.js';

const ENVIRONMENT = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin', DEBIAN_FRONTEND: 'noninteractive' };

export const CONFIG = '/etc/gsup-map/gateway.yaml';

/** Finds a page's code by some of its words: a whole block, or else a command within a sentence. */
export function manual(...pages) {
  const text = pages.map((page) => readFileSync(`docs/${page}.md`, 'utf8')).join('\n');
  const code = text.matchAll(/```\w*\n([^]*?)```|`([^`]+)`/g);
  const [blocks, spans] = [[], []];
  for (const [, block, span] of code) (block ? blocks : spans).push(block ?? span);
  return (words) =>
    [...blocks, ...spans].find((text) => text.includes(words)) ??
    assert.fail(`no code in ${pages} has "${words}"`);
}

/** It has the lab's network. Commands start in the lab's folder, where the package lies. */
export class Machine {
  constructor(pid) {
    this.enter = ['nsenter', '--all', '--root', '--wd', '--target', pid];
  }

  static async boot(lab) {
    const name = readdirSync('build/lab').find((one) => one.endsWith('.deb'));
    cpSync(join('build/lab', name), join(lab.folder, name));
    const systemd = lab.start('systemd', [resolve('test/lab/with-systemd'), lab.folder]);
    lab.defer(() => systemd.stop());
    const pid = await until('process 1', () =>
      readFileSync(join(lab.folder, 'pid'), 'utf8').trim(),
    );
    await until('systemd', () => readFileSync(`/proc/${pid}/comm`, 'utf8') === 'systemd\n');
    const machine = new Machine(pid);
    await until('its boot', () => machine.run('systemctl is-active basic.target'));
    await machine.run('systemctl start systemd-journald');
    // All runs as root there, and sudo need not be installed.
    lab.write('sudo', '#!/bin/sh\nexec "$@"\n');
    await machine.run('install sudo /usr/bin');
    if (DEBIAN_13) await machine.takeOsmoHlrOfDebian13();
    return machine;
  }

  /** Puts that release's program, unit, file and user in place of the machine's own. */
  takeOsmoHlrOfDebian13() {
    return this.run(`cp ${packaged('/lab/bin/osmo-hlr')} /usr/bin
      cp ${unitOf('osmo-hlr')} /usr/lib/systemd/system
      cp ${packaged('/etc/osmocom/osmo-hlr.cfg')} /etc/osmocom
      id osmocom || useradd --system --user-group osmocom
      systemctl daemon-reload`);
  }

  /** The words that run a script on the machine. */
  command(script) {
    return [...this.enter, 'bash', '--norc', '-eo', 'pipefail', '-c', `cd /mnt; ${script}`];
  }

  attempt(script) {
    const [program, ...words] = this.command(script);
    return new Promise((done) => {
      execFile(program, words, { env: ENVIRONMENT }, (error, stdout, stderr) =>
        done({ code: error?.code ?? 0, output: stdout + stderr }),
      ).stdin.end();
    });
  }

  async run(script) {
    const { code, output } = await this.attempt(script);
    assert.equal(code, 0, `${script}\n${output}`);
    return output;
  }

  untilStatus(what, pattern) {
    return until(what, async () => {
      assert.match(await this.run('gsup-map status'), pattern);
      return true;
    });
  }
}

/** The configuration that the package installs, with the values of the lab's network. */
export const filledIn = (starter) =>
  starter
    .replace("gtpAddress: '192.0.2.10'", 'gtpAddress: 127.0.0.1')
    .replace('transport: sctp', 'transport: tcp')
    .replace('192.0.2.1:2905', '127.0.0.1:2905');
