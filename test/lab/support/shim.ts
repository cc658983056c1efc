/** SCTP for osmo-msc and its MME where the kernel has none, by way of test/lab/sctp-shim.c. */
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { loadSctp } from '../../../dist/ss7/transport/sctp.js';

const HAS_SCTP = spawnSync('perl', ['-e', 'exit !socket(S, 2, 1, 132)']).status === 0;

/** Node has no SOCK_SEQPACKET, so Perl relays the messages as lines of hex. Its PPID and stream are 0. */
const RELAY = `
  socket(S, 1, 5, 0) and connect(S, pack("S x a*", 1, "sctp/$ARGV[0]")) or die $!;
  $| = 1;
  print STDERR "connected\\n";
  if (fork) {
    print unpack("x8 H*", $packet), "\\n" while sysread(S, $packet, 65536);
  } else {
    chomp, syswrite(S, pack("x8 H*", $_)) while <STDIN>;
  }
`;

/** Gives the words that go before the command of a daemon that needs SCTP. */
export function withSctp(lab) {
  if (HAS_SCTP) return [];
  const library = join(lab.folder, 'sctp-shim.so');
  cpSync('build/lab/sctp-shim.so', library, { force: false });
  return ['env', `LD_PRELOAD=${library}`];
}

/** Connects to such a daemon on loopback, and resolves to the function that sends it a message. */
export async function connectSctp(lab, port, receive) {
  if (HAS_SCTP) {
    // Our transport marks everything as M3UA, with PPID 3. osmo-msc does not look.
    const sctp = await loadSctp({ rtoMin: 1_000, rtoMax: 3_000 });
    const connection = await sctp.connect({ remote: [{ host: '127.0.0.1', port }] });
    connection.receive({ data: receive, closed() {} });
    lab.defer(() => connection.close('done'));
    return (message) => connection.send(message);
  }
  const relay = lab.start(`sctp-${port}`, ['perl', '-e', RELAY, String(port)]);
  const { stdin, stdout } = relay.child;
  createInterface({ input: stdout }).on('line', (line) => receive(Buffer.from(line, 'hex')));
  lab.defer(() => stdin.end());
  await relay.printed(/^connected$/);
  return (message) => stdin.write(`${message.toString('hex')}\n`);
}
