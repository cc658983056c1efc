import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inRamDisk, Measured } from './processes.js';
import { LOGIN, SmppClient } from './smpp-client.js';

/** osmo-msc gets a loopback address of its own. The shim ignores addresses, so the SCTP ports are unusual too. */
const HOST = '127.0.42.23';
const SMPP = { host: HOST, port: 2775 };
const CONFIG = `log stderr
 logging filter all 1
 logging level set-all notice
line vty
 no login
 bind ${HOST}
ctrl
 bind ${HOST}
cs7 instance 0
 point-code 0.23.1
 asp nowhere 42905 0 m3ua
  remote-ip ${HOST}
msc
 mgw remote-ip ${HOST}
hlr
 remote-ip ${HOST}
sgs
 local-ip ${HOST}
 local-port 42918
smpp
 local-tcp-ip ${HOST} ${SMPP.port}
 policy closed
 esme ${LOGIN.name}
  password ${LOGIN.password}
`;

/** Runs Debian's osmo-msc with its own service centre, whose database is on the RAM disk. No phone is attached. */
export function withOsmoMsc<T>(
  task: (measured: Measured, application: SmppClient) => Promise<T>,
): Promise<T> {
  return inRamDisk(async (folder) => {
    writeFileSync(join(folder, 'osmo-msc.cfg'), CONFIG);
    // osmo-msc does not start without SCTP. The shim is kept off the RAM disk, which may forbid execution.
    const shim = join(import.meta.dirname, 'sctp-shim.so');
    execFileSync('gcc', ['-O2', '-shared', '-fPIC', '-o', shim, 'test/lab/sctp-shim.c']);
    const msc = new Measured('osmo-msc', ['-c', 'osmo-msc.cfg'], {
      cwd: folder,
      env: { ...process.env, LD_PRELOAD: shim },
    });
    try {
      await msc.prints(/SGs socket bound/);
      const application = await SmppClient.bind(SMPP);
      return await task(msc, application).finally(() => application.close());
    } finally {
      await msc.stop();
    }
  });
}
