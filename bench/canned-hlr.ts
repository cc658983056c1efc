import { DEFAULT_SCTP_TIMERS } from '../src/config/schema.js';
import { systemClock as clock } from '../src/foundation/clock.js';
import { encodeAddressString, writeTbcd } from '../src/foundation/digits.js';
import { silentLog as log } from '../src/foundation/log.js';
import type { AuthTuple } from '../src/gsup/elements.js';
import { simulatedPoint } from '../src/simulator/link.js';
import { tcp } from '../src/socket/tcp.js';
import * as authentication from '../src/ss7/generated/MAP-Authentication.js';
import { purgeMS, updateGprsLocation } from '../src/ss7/generated/MAP-Location.js';
import { insertSubscriberData } from '../src/ss7/generated/MAP-SubscriberData.js';
import { Component, type DialoguePDU } from '../src/ss7/generated/TCAP.js';
import { M3ua } from '../src/ss7/m3ua/m3ua.js';
import { titleAddress } from '../src/ss7/sccp/address-form.js';
import { SSN, VARIANTS } from '../src/ss7/sccp/address.js';
import { type Path, Sccp } from '../src/ss7/sccp/sccp.js';
import { decodeTcap, encodeTcap } from '../src/ss7/tcap/message.js';
import { lazySctp } from '../src/ss7/transport/sctp.js';
import type { Verifier } from './gsup-client.js';
import { APNS, HLR_NUMBER, INSERT, MSISDN, QUINTUPLETS, VECTORS } from './messages.js';

const { sendAuthenticationInfo } = authentication;

/** Authentication for these is never answered. */
export const SILENT_PREFIX = '00102';

const resultOf = (opcode: number, parameter: Buffer): Buffer =>
  Component.encode({ returnResultLast: { invokeID: 1, result: { opcode, parameter } } });

const OWN_ADDRESS = titleAddress(VARIANTS.itu, SSN.hlr, HLR_NUMBER, 'e164');
const VECTORS_RESULT = resultOf(
  sendAuthenticationInfo.code,
  sendAuthenticationInfo.result.encode(VECTORS),
);
const FIRST_RAND = VECTORS_RESULT.indexOf(Buffer.alloc(16, 0x11));
const INSERT_INVOKE = Component.encode({
  invoke: {
    invokeID: 1,
    opcode: insertSubscriberData.code,
    parameter: insertSubscriberData.argument.encode(INSERT),
  },
});
const MSISDN_DIGITS = INSERT_INVOKE.indexOf(MSISDN) + 1;
/** Gives the 12 digits of a subscriber's MSISDN. */
export type MsisdnOf = (imsi: string) => string;
export const ownMsisdn: MsisdnOf = (imsi) => `44${imsi.slice(5)}`;
const UPDATE_RESULT = resultOf(
  updateGprsLocation.code,
  updateGprsLocation.result.encode({ 'hlr-Number': encodeAddressString(HLR_NUMBER) }),
);

const PURGE_RESULT = Component.encode({ returnResultLast: { invokeID: 1 } });

const accepting = (context: string): DialoguePDU => ({
  response: {
    'protocol-version': ['version1'],
    'application-context-name': context,
    result: 0,
    'result-source-diagnostic': { 'dialogue-service-user': 0 },
  },
});

/** A MAP HLR with no state and no Milenage, so that it keeps up. The IMSI is in the first RAND and in the MSISDN. */
export class CannedHlr {
  leftOpen = 0;
  readonly m3ua: M3ua;
  private readonly sccp: Sccp;

  private constructor(
    transport: 'tcp' | 'sctp',
    private readonly msisdnOf: MsisdnOf,
  ) {
    const point = simulatedPoint(186, [{ host: '127.0.0.1', port: 0 }], { transport });
    this.m3ua = new M3ua(point, {
      clock,
      log,
      transports: { tcp, sctp: lazySctp(DEFAULT_SCTP_TIMERS) },
    });
    this.sccp = new Sccp(this.m3ua, {
      clock,
      log,
      variant: VARIANTS.itu,
      maxReassemblies: 1,
      serves: () => true,
    });
    this.sccp.bind({
      notice: () => undefined,
      unitdata: (path, data) => this.answer({ ...path, local: OWN_ADDRESS }, data),
    });
    this.m3ua.setActive(true);
  }

  static async start(transport: 'tcp' | 'sctp', msisdnOf = ownMsisdn): Promise<CannedHlr> {
    const hlr = new CannedHlr(transport, msisdnOf);
    await hlr.m3ua.start();
    return hlr;
  }

  get port(): number {
    return this.m3ua.links[0]?.listening?.port ?? 0;
  }

  private answer(path: Path, data: Buffer): void {
    const { type, otid, dialogue: request, components: [first] = [] } = decodeTcap(data);
    if (!first) throw new Error(`the gateway sent an empty ${type}`);
    const { invoke, returnResultLast } = Component.decode(first);
    const dialogue = request?.request && accepting(request.request['application-context-name']);
    if (returnResultLast) {
      this.sccp.send(path, encodeTcap({ type: 'end', dtid: otid, components: [UPDATE_RESULT] }));
    } else if (invoke?.opcode === updateGprsLocation.code) {
      const { imsi } = updateGprsLocation.argument.decode(invoke.parameter ?? first, {
        imsi: true,
      });
      writeTbcd(this.msisdnOf(imsi), INSERT_INVOKE, MSISDN_DIGITS);
      this.sccp.send(
        path,
        encodeTcap({ type: 'continue', otid, dtid: otid, dialogue, components: [INSERT_INVOKE] }),
      );
    } else if (invoke?.opcode === purgeMS.code) {
      this.sccp.send(
        path,
        encodeTcap({ type: 'end', dtid: otid, dialogue, components: [PURGE_RESULT] }),
      );
    } else {
      const { imsi } = sendAuthenticationInfo.argument.decode(invoke?.parameter ?? first);
      writeTbcd(imsi, VECTORS_RESULT, FIRST_RAND);
      if (imsi.startsWith(SILENT_PREFIX)) this.leftOpen++;
      else
        this.sccp.send(
          path,
          encodeTcap({ type: 'end', dtid: otid, dialogue, components: [VECTORS_RESULT] }),
        );
    }
  }
}

const [NO_SRES, NO_KC] = [Buffer.alloc(4), Buffer.alloc(8)];
const QOS = Buffer.from('1b921f7396fefe74fbffff', 'hex');
const firstRand = Buffer.alloc(16, 0x11);

/** Each canned value repeats one octet, so the XORs of c2 and c3 come to zero. */
function isTuple({ rand, res, ck, ik, autn, sres, kc }: AuthTuple, index: number): boolean {
  const wanted = QUINTUPLETS[index];
  const pairs = wanted && [
    [rand, index === 0 ? firstRand : wanted.rand],
    [res, wanted.xres],
    [ck, wanted.ck],
    [ik, wanted.ik],
    [autn, wanted.autn],
    [sres, NO_SRES],
    [kc, NO_KC],
  ];
  return pairs?.every(([found, right]) => right && found?.equals(right)) ?? false;
}

export const cannedAnswers = (msisdnOf: MsisdnOf): Verifier => ({
  vectors({ imsi, authTuples = [] }) {
    writeTbcd(imsi, firstRand, 0);
    return authTuples.length === QUINTUPLETS.length && authTuples.every(isTuple);
  },
  update: ({ imsi, msisdn, pdpInfos = [] }) =>
    msisdn?.equals(encodeAddressString(msisdnOf(imsi))) === true &&
    pdpInfos.length === APNS.length &&
    APNS.every(
      (apn, index) => pdpInfos[index]?.apn?.equals(apn) && pdpInfos[index].qos?.equals(QOS),
    ),
});
