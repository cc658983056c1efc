import { Framer } from '../src/foundation/framer.js';
import { TurnoverMap } from '../src/foundation/turnover-map.js';
import {
  COMMANDS,
  decodePdu,
  encodePdu,
  encodeSmppMessage,
  encodeText,
  ESME,
  MAX_PDU,
  type Pdu,
  smppFraming,
} from '../src/smpp/codec.js';
import { tcp } from '../src/socket/tcp.js';
import type { Connection, Endpoint } from '../src/socket/transport.js';

export const LOGIN = { name: 'bench', password: 'secret' };

/** These 80 characters are the same in ASCII and in the default alphabet. */
const TEXT = 'The clinic opens at nine tomorrow. Please bring your card, and come in good time';

/** Makes the body of a submit_sm to an international number. */
export const submissionTo = (value: string): Buffer =>
  encodeSmppMessage({
    source: { ton: 1, npi: 1, value: '447700900999' },
    destination: { ton: 1, npi: 1, value },
    esmClass: 0,
    protocolId: 0,
    scheduleDeliveryTime: '',
    validityPeriod: '',
    registeredDelivery: 0,
    dataCoding: 0,
    shortMessage: Buffer.from(TEXT),
    options: new Map(),
  });

/** Plays an application, alike towards the gateway and towards osmo-msc. */
export class SmppClient {
  private sequence = 0;
  private readonly waiting = new TurnoverMap<number, (response: Pdu) => void>();

  private constructor(private readonly connection: Connection) {
    const framer = new Framer(smppFraming(() => MAX_PDU));
    connection.receive({
      data: (octets) => framer.push(octets, (frame) => this.receive(decodePdu(frame))),
      closed: (reason) => {
        if (this.waiting.size > 0) throw new Error(`the SMPP connection has ended: ${reason}`);
      },
    });
  }

  static async bind(server: Endpoint, { name, password } = LOGIN): Promise<SmppClient> {
    const client = new SmppClient(await tcp.connect({ remote: [server] }));
    const body = [...[name, password, ''].map(encodeText), Buffer.of(0x34, 0, 0, 0)];
    await client.ask(COMMANDS.bind_transmitter, Buffer.concat(body));
    return client;
  }

  /** Rejects unless the message is accepted. */
  submit(body: Buffer): Promise<void> {
    return this.ask(COMMANDS.submit_sm, body);
  }

  close(): void {
    this.connection.close('done');
  }

  private async ask(command: number, body: Buffer): Promise<void> {
    const sequence = ++this.sequence;
    this.connection.send(encodePdu({ command, isResponse: false, status: 0, sequence, body }));
    const response = await new Promise<Pdu>((resolve) => this.waiting.set(sequence, resolve));
    if (response.command !== command || response.status !== ESME.ROK)
      throw new Error(`request ${sequence} got command_status 0x${response.status.toString(16)}`);
  }

  private receive(pdu: Pdu): void {
    if (!pdu.isResponse) return;
    this.waiting.get(pdu.sequence)?.(pdu);
    this.waiting.delete(pdu.sequence);
  }
}
