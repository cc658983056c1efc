/** osmo-msc's socket for call control, as osmo-sip-connector uses it. Node has no SOCK_SEQPACKET. */
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';

const [, SOCKET] = /socket-path (.+)/.exec(
  readFileSync('deploy/osmocom/osmo-sip-connector.cfg', 'utf8'),
);

/** The MSC's greeting gives the size of a message and the offset of its called number. */
const SETUP = `
  socket(S, 1, 5, 0) and connect(S, pack("S Z*", 1, $ARGV[0])) or die $!;
  sysread(S, $hello, 4096);
  ($size, $at) = (unpack("L5", $hello))[2, 4];
  syswrite(S, pack("L3 \\@$at L4 Z33 \\@$size", 0x101, 1, 2, 0, 1, 0, 0, $ARGV[1]));
  sysread(S, $release, 4096);
  print unpack("x" . ($at + 4 * 52 + 16) . " L", $release);
`;

/** Calls a number, and gives the cause with which the MSC releases the call. */
export async function causeOfCallTo(number) {
  const { stdout } = await promisify(execFile)('perl', ['-e', SETUP, SOCKET, number], {
    timeout: 60_000,
  });
  return Number(stdout);
}
