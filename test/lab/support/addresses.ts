import { execFileSync } from 'node:child_process';

/** Puts the example addresses of a shipped file on the loopback of the scenario's own namespace. */
export function addAddresses(...addresses) {
  for (const address of addresses)
    execFileSync('ip', ['address', 'replace', `${address}/32`, 'dev', 'lo']);
}
