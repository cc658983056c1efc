/** The release whose daemons a scenario runs: the machine's own, or the one of test/lab/debian-13. */
import { chownSync, readFileSync } from 'node:fs';

/** The folder of Debian 13's files. It is empty for the machine's own release. */
export const DEBIAN_13 = process.env.LAB_DEBIAN_13 ?? '';

/** The lab's `nobody` stands in for a unit's user, whom the machine need not have. */
const NOBODY = 65534;

/** Gives the place of a file that the release's packages would install at `path`. */
export const packaged = (path) => `${DEBIAN_13}${path}`;

export const unitOf = (program) => packaged(`/usr/lib/systemd/system/${program}.service`);

/** Gives the words that go before a daemon's command, so that it has only the rights of its unit. */
export function withRightsOfUnit(lab, program) {
  const unit = readFileSync(unitOf(program), 'utf8');
  const setting = (key) => new RegExp(`^${key}=(.+)`, 'm').exec(unit)?.[1];
  if (!setting('User')) return [];
  // The lab's folder is the daemon's working directory.
  chownSync(lab.folder, NOBODY, NOBODY);
  // Each scenario has a /var/lib/osmocom of its own.
  if (setting('StateDirectory') === 'osmocom') chownSync('/var/lib/osmocom', NOBODY, NOBODY);
  const granted =
    setting('AmbientCapabilities')
      ?.toLowerCase()
      .match(/(?<=cap_)\w+/g) ?? [];
  const capabilities = ['-all', ...granted].join(',+');
  return [
    'setpriv',
    `--reuid=${NOBODY}`,
    `--regid=${NOBODY}`,
    '--clear-groups',
    `--inh-caps=${capabilities}`,
    `--ambient-caps=${capabilities}`,
  ];
}
