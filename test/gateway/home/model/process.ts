/** One life of the gateway's process. Its connections and its register take time, and it can be killed. */
import { silentLog } from '../../../../src/foundation/log.js';
import { Gateway } from '../../../../src/gateway/gateway.js';
import { Register } from '../../../../src/register/register.js';
import { DEFECT } from '../../../support/defects.js';

const NEVER = new Promise(() => undefined);

export class GatewayProcess {
  isAlive = true;
  open = new Set();

  /** `delays` has the milliseconds of a write to the register, and of sending to each port. */
  static async start(world, config, delays) {
    const process = Object.assign(new GatewayProcess(), { world, delays });
    const note = (fields, message) =>
      DEFECT.test(message) && world.defects.push({ message, fields });
    const transport = process.transport();
    process.gateway = new Gateway(config, {
      clock: {
        date: () => world.clock.date(),
        now: () => world.clock.now(),
        after: (delay, expire) => world.clock.after(delay, () => process.isAlive && expire()),
      },
      log: { ...silentLog, warn: note, error: note },
      transports: { tcp: transport, sctp: transport },
      register: await Register.open(process.store()),
    });
    await process.gateway.start();
    return process;
  }

  kill() {
    this.isAlive = false;
    for (const one of this.open) one.close('killed');
  }

  later(delay, action) {
    if (!this.isAlive) return;
    if (delay) this.world.clock.after(delay, () => this.isAlive && action());
    else action();
  }

  transport() {
    const { memory } = this.world;
    const adopt = (connection, port) => {
      const send = connection.send.bind(connection);
      connection.send = (octets) => {
        const copy = Buffer.from(octets);
        this.later(this.delays[port], () => send(copy));
      };
      if (this.isAlive) this.open.add(connection);
      else connection.close('killed');
      return connection;
    };
    return {
      connect: async (dial) => adopt(await memory.connect(dial), dial.remote[0].port),
      listen: async (local, accept) => {
        const listener = await memory.listen(local, (one) => accept(adopt(one)));
        this.open.add(listener);
        return listener;
      },
    };
  }

  /** `world.fault` is `away` for a register that cannot be read, and `full` for one that cannot be written. */
  store() {
    const { world } = this;
    const { disk } = world;
    const write =
      (method) =>
      (...all) =>
        new Promise((resolve, reject) =>
          this.later(this.delays.register, () =>
            world.fault ? reject(new Error(world.fault)) : resolve(disk[method](...all)),
          ),
        );
    const requireReadable = () => {
      if (world.fault === 'away') throw new Error('away');
    };
    return {
      get isAvailable() {
        return !world.fault;
      },
      get: async (...all) => (this.isAlive ? (requireReadable(), disk.get(...all)) : NEVER),
      scan: (collection) => (requireReadable(), disk.scan(collection)),
      put: write('put'),
      delete: write('delete'),
    };
  }
}
