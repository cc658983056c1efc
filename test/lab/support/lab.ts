import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Daemon } from './daemon.js';
import { DEBIAN_13 } from './release.js';

/** A scratch folder, and all that one scenario starts. Scenarios run from the project's root. */
export class Lab {
  folder = mkdtempSync(join(tmpdir(), 'gsup-map-lab-'));
  daemons = [];
  closers = [];

  constructor(name) {
    this.logs = join('build/lab/logs', DEBIAN_13 && 'debian-13', name);
  }

  write(name, content) {
    const path = join(this.folder, name);
    writeFileSync(path, content);
    return path;
  }

  start(name, command) {
    const daemon = new Daemon(name, command, this.folder);
    this.daemons.push(daemon);
    return daemon;
  }

  defer(close) {
    this.closers.unshift(close);
  }

  /** Fails if the product has logged a defect of its own, whatever else went well. */
  async close() {
    for (const close of this.closers) await close();
    await Promise.all(this.daemons.map((daemon) => daemon.stop('SIGKILL')));
    rmSync(this.folder, { recursive: true });
    mkdirSync(this.logs, { recursive: true });
    for (const [index, { name, lines }] of this.daemons.entries())
      writeFileSync(join(this.logs, `${index}-${name}.log`), `${lines.join('\n')}\n`);
    assert.deepEqual(
      this.daemons.flatMap((daemon) => daemon.linesWith(/"msg":"(defect|event not allowed)/)),
      [],
    );
  }
}

/** A lab that lasts as long as one test. */
export function labFor(test, name) {
  const lab = new Lab(name);
  test.after(() => lab.close());
  return lab;
}
