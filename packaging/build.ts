/** Builds gsup-map_VERSION_ARCH.deb for this machine, into the project's folder or the one given. */
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { defineProgram } from '../src/cli/program.js';
import { wrapped } from '../src/foundation/columns.js';
import { MANIFEST } from '../src/foundation/manifest.js';
import { bashCompletion } from './completion.js';
import { licencesIn } from './licences.js';
import { manualPage } from './manual-page.js';

const LIBRARY = 'usr/lib/gsup-map';
const DOCS = 'usr/share/doc/gsup-map';
const CONFIG = 'etc/gsup-map/gateway.yaml';
const MAINTAINER = 'The gsup-map-gateway project <root@localhost>';

/** Builds for the musl C library, and what only a compiler, a debugger or a library's authors would read. */
const UNUSED = ['*.musl.node', 'musl_*', '*.d.ts', '*.d.[cm]ts', '*.map', '*.html', '*.sln', '.?*'];

const root = mkdtempSync(join(tmpdir(), 'gsup-map-package-'));
const at = (...parts: string[]): string => join(root, ...parts);

function shell(line: string, cwd = '.'): string {
  return execFileSync('bash', ['-euo', 'pipefail', '-c', line], {
    cwd,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
    .toString()
    .trim();
}

function put(path: string, contents: string | Buffer, mode = 0o644): void {
  mkdirSync(dirname(at(path)), { recursive: true });
  writeFileSync(at(path), contents);
  chmodSync(at(path), mode);
}

function copy(from: string, ...to: string[]): void {
  cpSync(from, at(...to), { recursive: true });
}

function addProgram(runtime: string): void {
  for (const name of ['package.json', 'package-lock.json', '.npmrc', 'dist', 'mappings'])
    copy(name, LIBRARY, name);
  shell('npm ci --silent --omit=dev --ignore-scripts && rm .npmrc package-lock.json', at(LIBRARY));
  for (const name of UNUSED) shell(`find . -name '${name}' -prune -exec rm -r {} +`, at(LIBRARY));
  shell('find . -type f -exec chmod 644 {} +', at(LIBRARY));
  copy(join(runtime, 'bin/node'), LIBRARY, 'node');
  put('usr/bin/gsup-map', readFileSync('packaging/debian/gsup-map'), 0o755);
}

function addService(): void {
  const unit = readFileSync('deploy/gsup-map.service', 'utf8');
  put('lib/systemd/system/gsup-map.service', unit.replaceAll('/usr/bin/env ', '/usr/bin/'));
  // The package's postinst makes this group, and gives it the configuration file.
  put(
    'lib/systemd/system/gsup-map.service.d/config.conf',
    '[Service]\nSupplementaryGroups=gsup-map-config\n',
  );
  put(CONFIG, execFileSync(at('usr/bin/gsup-map'), ['init']));
}

function changelog(): string {
  const date = new Date().toUTCString().replace('GMT', '+0000');
  const news = 'CHANGELOG.md says what has changed for you.';
  return `gsup-map (${MANIFEST.version}) stable; urgency=medium\n\n  * ${news}\n\n -- ${MAINTAINER}  ${date}\n`;
}

function addDocuments(runtime: string): void {
  const program = defineProgram();
  put('usr/share/man/man1/gsup-map.1.gz', gzipSync(manualPage(program), { level: 9 }));
  put('usr/share/bash-completion/completions/gsup-map', bashCompletion(program));
  put(`${DOCS}/copyright`, licencesIn(at(LIBRARY), runtime));
  put(`${DOCS}/changelog.gz`, gzipSync(changelog(), { level: 9 }));
  put('usr/share/lintian/overrides/gsup-map', readFileSync('packaging/debian/lintian-overrides'));
  for (const name of ['README.md', 'CHANGELOG.md', 'CONTRIBUTING.md', 'LICENSE', 'docs', 'deploy'])
    copy(name, DOCS, name);
}

function addControl(architecture: string): void {
  // Whatever the builder's umask is, the service's own user must be able to read all of it.
  shell('chmod -R u+w,go-w,a+rX .', root);
  const sums = shell(`find usr lib -type f -print0 | sort -z | xargs -0 md5sum`, root);
  const fields = {
    Package: 'gsup-map',
    Version: MANIFEST.version,
    Architecture: architecture,
    Maintainer: MAINTAINER,
    'Installed-Size': shell('du -sk --apparent-size . | cut -f1', root),
    Depends: 'libc6 (>= 2.36), libgcc-s1, libstdc++6 (>= 12), passwd',
    Section: 'net',
    Priority: 'optional',
    Description: `gateway between GSUP and MAP\n ${wrapped(MANIFEST.description, 78).join('\n ')}.`,
  };
  put(
    'DEBIAN/control',
    Object.entries(fields)
      .map(([name, value]) => `${name}: ${value}\n`)
      .join(''),
  );
  put('DEBIAN/conffiles', `/${CONFIG}\n`);
  put('DEBIAN/md5sums', `${sums}\n`);
  for (const script of ['postinst', 'prerm', 'postrm'])
    put(`DEBIAN/${script}`, readFileSync(`packaging/debian/${script}`), 0o755);
  chmodSync(at('DEBIAN'), 0o755);
}

try {
  const runtime = shell('packaging/runtime node');
  const architecture = shell('dpkg --print-architecture');
  addProgram(runtime);
  addService();
  addDocuments(runtime);
  addControl(architecture);
  const file = resolve(process.argv[2] ?? '.', `gsup-map_${MANIFEST.version}_${architecture}.deb`);
  execFileSync('dpkg-deb', ['--root-owner-group', '-Zxz', '-z1', '--build', root, file]);
  console.log(file);
} finally {
  rmSync(root, { recursive: true });
}
