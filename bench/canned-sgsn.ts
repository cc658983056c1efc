import { systemClock as clock } from '../src/foundation/clock.js';
import { encodeAddressString } from '../src/foundation/digits.js';
import { silentLog as log } from '../src/foundation/log.js';
import { TurnoverMap } from '../src/foundation/turnover-map.js';
import { simulatedPoint } from '../src/simulator/link.js';
import { tcp } from '../src/socket/tcp.js';
import { sendAuthenticationInfo } from '../src/ss7/generated/MAP-Authentication.js';
import { updateGprsLocation } from '../src/ss7/generated/MAP-Location.js';
import { Component } from '../src/ss7/generated/TCAP.js';
import { M3ua } from '../src/ss7/m3ua/m3ua.js';
import { titleAddress } from '../src/ss7/sccp/address-form.js';
import { SSN, VARIANTS } from '../src/ss7/sccp/address.js';
import { type Path, Sccp } from '../src/ss7/sccp/sccp.js';
import { decodeTcap, encodeTcap } from '../src/ss7/tcap/message.js';
import type { Attacher } from './load.js';
import { HLR_NUMBER, imsiOf } from './messages.js';

export const PARTNER = {
  name: 'partner',
  titles: '61491',
  rateLimit: 1_000_000,
  allowSegments: true,
};
export const PARTNER_POINT_CODE = 187;

const NUMBER = '61491570001';
const NODE = {
  'sgsn-Number': encodeAddressString(NUMBER),
  'sgsn-Address': Buffer.of(4, 192, 0, 2, 10),
};
const [INFO_RETRIEVAL, GPRS_LOCATION_UPDATE] = ['0.4.0.0.1.0.14.3', '0.4.0.0.1.0.32.3'];
const PATH: Path = {
  local: titleAddress(VARIANTS.itu, SSN.sgsn, NUMBER, 'e164'),
  remote: titleAddress(VARIANTS.itu, SSN.hlr, HLR_NUMBER, 'e164'),
  pointCode: 185,
  sls: 0,
  type: 'UDT',
};

interface Waiting {
  inserts: number;
  ended(result: Buffer | undefined, inserts: number): void;
}

/** A partner's SGSN that keeps no subscribers, so that it keeps up. */
export class CannedSgsn implements Attacher {
  readonly m3ua = new M3ua(simulatedPoint(PARTNER_POINT_CODE, [{ host: '127.0.0.1', port: 0 }]), {
    clock,
    log,
    transports: { tcp, sctp: tcp },
  });
  private readonly sccp = new Sccp(this.m3ua, {
    clock,
    log,
    variant: VARIANTS.itu,
    maxReassemblies: 1_000,
    serves: () => true,
  });
  private readonly waiting = new TurnoverMap<number, Waiting>();
  private lastId = 0;

  /** Gives the port on which it listens. */
  async start(): Promise<number> {
    this.sccp.bind({ notice: () => undefined, unitdata: (_, data) => this.receive(data) });
    this.m3ua.setActive(true);
    await this.m3ua.start();
    return this.m3ua.links[0]?.listening?.port ?? 0;
  }

  async attach(index: number): Promise<void> {
    const imsi = imsiOf(index);
    const request = sendAuthenticationInfo.argument.encode({ imsi, numberOfRequestedVectors: 5 });
    const [vectors] = await this.ask(INFO_RETRIEVAL, sendAuthenticationInfo.code, request);
    const update = updateGprsLocation.argument.encode({ imsi, ...NODE });
    const [accepted, inserts] = await this.ask(
      GPRS_LOCATION_UPDATE,
      updateGprsLocation.code,
      update,
    );
    const sets = vectors && sendAuthenticationInfo.result.decode(vectors).authenticationSetList;
    if (sets?.quintupletList?.length !== 5 || !accepted || inserts !== 1)
      throw new Error(`wrong answers for ${imsi}`);
  }

  private ask(
    context: string,
    opcode: number,
    parameter: Buffer,
  ): Promise<[result: Buffer | undefined, inserts: number]> {
    const otid = Buffer.allocUnsafe(4);
    otid.writeUInt32BE(++this.lastId);
    const dialogue = { request: { 'application-context-name': context } };
    const components = [Component.encode({ invoke: { invokeID: 1, opcode, parameter } })];
    this.sccp.send(PATH, encodeTcap({ type: 'begin', otid, dialogue, components }));
    return new Promise((resolve) =>
      this.waiting.set(this.lastId, { inserts: 0, ended: (...outcome) => resolve(outcome) }),
    );
  }

  private receive(data: Buffer): void {
    const { otid, dtid, components: [first] = [] } = decodeTcap(data);
    const id = dtid?.readUInt32BE() ?? 0;
    const waiting = this.waiting.get(id);
    if (!waiting) throw new Error('the gateway has sent what nobody has asked for');
    const { invoke, returnResultLast } = first ? Component.decode(first) : {};
    if (invoke) {
      waiting.inserts++;
      const components = [Component.encode({ returnResultLast: { invokeID: invoke.invokeID } })];
      this.sccp.send(PATH, encodeTcap({ type: 'continue', otid: dtid, dtid: otid, components }));
      return;
    }
    this.waiting.delete(id);
    waiting.ended(returnResultLast?.result?.parameter, waiting.inserts);
  }
}
