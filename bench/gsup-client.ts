import { systemClock } from '../src/foundation/clock.js';
import { TurnoverMap } from '../src/foundation/turnover-map.js';
import { type GsupMessage, resultFor } from '../src/gsup/codec.js';
import { GsupConnection } from '../src/gsup/connection.js';
import { encodeIdentity } from '../src/gsup/ipa.js';
import { kindOf, requestType, resultType, typeName } from '../src/gsup/message-types.js';
import { tcp } from '../src/socket/tcp.js';
import type { Connection, Endpoint } from '../src/socket/transport.js';
import type { Attacher } from './load.js';
import { imsiOf } from './messages.js';

const AUTHENTICATE = requestType('SendAuthInfo');
const UPDATE = requestType('UpdateLocation');

/** Whether what came for a subscriber is right. `insert` is the insert before an update's result. */
export interface Verifier {
  vectors(answer: GsupMessage): boolean;
  update(answer: GsupMessage, insert: GsupMessage | undefined): boolean;
}

/** Plays an SGSN, alike towards the gateway and towards osmo-hlr. */
export class GsupClient implements Attacher {
  /** Makes the answer to each request of the server's. */
  answer: (request: GsupMessage) => GsupMessage = resultFor;

  private readonly gsup: GsupConnection;
  private readonly waiting = new TurnoverMap<string, (answer: GsupMessage) => void>();
  private readonly inserts = new TurnoverMap<string, GsupMessage>();

  private constructor(
    connection: Connection,
    private readonly verifier: Verifier,
    ipaName: string,
  ) {
    this.gsup = new GsupConnection(
      connection,
      { message: (message) => this.receive(message) },
      { clock: systemClock, identity: encodeIdentity(ipaName) },
    );
  }

  static async connect(
    server: Endpoint,
    verifier: Verifier,
    ipaName = 'SGSN-1',
  ): Promise<GsupClient> {
    const client = new GsupClient(await tcp.connect({ remote: [server] }), verifier, ipaName);
    // osmo-hlr drops what comes before the identity.
    await new Promise((resolve) => setTimeout(resolve, 300));
    return client;
  }

  async attach(index: number, latencies?: number[]): Promise<void> {
    const imsi = imsiOf(index);
    const start = latencies && performance.now();
    const vectors = await this.ask(AUTHENTICATE, imsi);
    const middle = latencies && performance.now();
    const update = await this.ask(UPDATE, imsi);
    if (start && middle) latencies.push(middle - start, performance.now() - middle);
    const isRight =
      this.verifier.vectors(vectors) && this.verifier.update(update, this.inserts.get(imsi));
    this.inserts.delete(imsi);
    if (
      !isRight ||
      vectors.type !== resultType(AUTHENTICATE) ||
      update.type !== resultType(UPDATE)
    ) {
      throw new Error(
        `wrong answers for ${imsi}: ${typeName(vectors.type)}, ${typeName(update.type)}`,
      );
    }
  }

  /** Asks for vectors that must not come. */
  leaveOpen(imsi: string): void {
    this.gsup.send({ type: AUTHENTICATE, imsi, cnDomain: 'ps' });
  }

  close(): void {
    this.gsup.close('done');
  }

  private ask(type: number, imsi: string): Promise<GsupMessage> {
    this.gsup.send({ type, imsi, cnDomain: 'ps' });
    return new Promise((resolve) => this.waiting.set(imsi, resolve));
  }

  private receive(message: GsupMessage): void {
    if (kindOf(message.type) === 'request') {
      this.inserts.set(message.imsi, message);
      this.gsup.send(this.answer(message));
      return;
    }
    const resolve = this.waiting.get(message.imsi);
    if (!resolve)
      throw new Error(`${typeName(message.type)} for ${message.imsi}, which asked nothing`);
    this.waiting.delete(message.imsi);
    resolve(message);
  }
}
