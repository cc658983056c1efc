/** Two SMPP applications that other people wrote: Kannel, and Perl's Net::SMPP. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { Inbox, until } from './wait.js';

/** Kannel on the shipped file, with the program that this file sends messages to. */
export class Kannel {
  inbox = new Inbox();

  static async start(lab) {
    const kannel = new Kannel();
    const program = createServer(({ url }, response) => {
      kannel.inbox.put(url);
      response.setHeader('Content-Type', 'text/plain').end();
    });
    await once(program.listen(8080, '127.0.0.1'), 'listening');
    lab.defer(() => program.close().closeAllConnections());
    // Only the scenario sees this mount.
    execFileSync('mount', ['-t', 'tmpfs', 'lab', '/var/log/kannel']);
    const start = (box) => lab.start(box, [box, '-v', '1', resolve('deploy/kannel/kannel.conf')]);
    const untilStatus = (pattern) =>
      until(`Kannel to show ${pattern}`, async () => {
        const response = await fetch('http://127.0.0.1:13000/status.txt?password=change-me');
        return pattern.test(await response.text());
      });
    await start('bearerbox').printed(/Start-up done/);
    await untilStatus(/gsup-map.*\(online/);
    start('smsbox');
    await untilStatus(/smsbox:.*on-line/);
    return kannel;
  }

  /** Asks for a receipt too. */
  async send(fields) {
    const query = new URLSearchParams({
      user: 'app',
      pass: 'change-me',
      charset: 'UTF-8',
      'dlr-mask': 3,
      'dlr-url': 'http://127.0.0.1:8080/receipt?type=%d',
      ...fields,
    });
    const response = await fetch(`http://127.0.0.1:13013/cgi-bin/sendsms?${query}`);
    assert.equal(await response.text(), '0: Accepted for delivery');
  }

  async receipt() {
    const url = await this.inbox.take('a receipt', (one) => one.startsWith('/receipt'));
    return { 1: 'delivered', 2: 'failed' }[url.split('=')[1]];
  }

  async read() {
    const url = await this.inbox.take('a message', (one) => one.startsWith('/message'));
    const { from, to, charset } = Object.fromEntries(new URLSearchParams(url.split('?')[1]));
    const data = url
      .split('&text=')[1]
      .replaceAll('+', ' ')
      .replace(/%(..)/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
    return { from, to, text: new TextDecoder(charset).decode(Buffer.from(data, 'latin1')) };
  }
}

const COMMANDS = {
  bind_transceiver_resp: 0x80000009,
  submit_sm_resp: 0x80000004,
  deliver_sm: 5,
};

/** The PDUs have Net::SMPP's names for their fields. */
export class NetSmpp {
  inbox = new Inbox();

  static async bind(lab, { name, password }) {
    const client = new NetSmpp();
    const script = resolve('test/lab/peers/esme.pl');
    client.daemon = lab.start('net-smpp', ['perl', script, name, password]);
    createInterface({ input: client.daemon.child.stdout }).on('line', (line) =>
      client.inbox.put(JSON.parse(line)),
    );
    assert.equal((await client.next('bind_transceiver_resp')).status, 0);
    return client;
  }

  next(command) {
    return this.inbox.take(command, ({ cmd }) => cmd === COMMANDS[command]);
  }

  submit(fields) {
    const entries = Object.entries(fields).map(([key, value]) => [
      key,
      Buffer.isBuffer(value) ? value.toString('hex') : value,
    ]);
    this.daemon.child.stdin.write(`${JSON.stringify(Object.fromEntries(entries))}\n`);
    return this.next('submit_sm_resp');
  }
}
