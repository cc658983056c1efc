/** The SCCP addresses of a dialogue: the peer's, and our own (TS 29.002 §6.1.3). */
import { digitsOfAddressString, INTERNATIONAL_E164 } from '../../foundation/digits.js';
import type { Role } from '../../mapping/vocabulary.js';
import { type SccpAddress, SSN, ssnAddress, titleAddress } from '../../ss7/sccp/address.js';
import type { Path } from '../../ss7/sccp/sccp.js';
import type { HlrAddressing, PeerSettings, SignallingPoint } from './settings.js';

/** The network element in whose name we speak. */
export interface Origin {
  readonly role: Role;
  readonly number: string;
  readonly mscNumber?: string;
}

type Way = Pick<PeerSettings, 'pointCode' | 'sccpMessage' | 'translationType'>;

const MAX_TITLE_DIGITS = 15;

/** Q.713 nature of address, by the type of number of an AddressString. */
const NATURES: Partial<Record<number, number>> = { 1: 4, 2: 3, 4: 1 };

export function routesOnSsn({ e214Prefix, globalTitle, routeOnImsi }: HlrAddressing): boolean {
  return e214Prefix === undefined && globalTitle === undefined && !routeOnImsi;
}

export class Addresses {
  constructor(private readonly ss7: SignallingPoint) {}

  /** §6.1.3.3. `hlrNumber` is of use only where the network translates titles. */
  toHlr(hlr: HlrAddressing, origin: Origin, imsi: string, hlrNumber?: Buffer): Path {
    const title = (digits: string, plan: 'e164' | 'e212' | 'e214'): SccpAddress =>
      titleAddress(this.ss7, SSN.hlr, digits, plan, hlr.translationType);
    let remote;
    if (routesOnSsn(hlr)) {
      remote = ssnAddress(this.ss7, SSN.hlr, hlr.pointCode);
    } else if (hlrNumber?.[0] === INTERNATIONAL_E164 && hlrNumber.length > 1) {
      remote = title(digitsOfAddressString(hlrNumber), 'e164');
    } else if (hlr.e214Prefix !== undefined) {
      const digits = hlr.e214Prefix + imsi.slice(hlr.imsiPrefix.length);
      remote = title(digits.slice(0, MAX_TITLE_DIGITS), 'e214');
    } else {
      remote = hlr.globalTitle === undefined ? title(imsi, 'e212') : title(hlr.globalTitle, 'e164');
    }
    return this.path(hlr, origin, origin.role === 'sgsn' ? SSN.sgsn : SSN.vlr, remote, imsi);
  }

  toEir(eir: PeerSettings, origin: Origin, imsi: string): Path {
    const remote =
      eir.globalTitle === undefined
        ? ssnAddress(this.ss7, SSN.eir, eir.pointCode)
        : titleAddress(this.ss7, SSN.eir, eir.globalTitle, 'e164', eir.translationType);
    return this.path(eir, origin, origin.role === 'sgsn' ? SSN.sgsn : SSN.msc, remote, imsi);
  }

  /** `number` is the service centre that the phone has named. */
  toServiceCentre(way: Way, origin: Origin, imsi: string, number: Buffer): Path {
    const address = titleAddress(this.ss7, SSN.msc, digitsOfAddressString(number), 'e164');
    const natureOfAddress = NATURES[((number[0] ?? 0) >> 4) & 7] ?? 0;
    const { globalTitle } = address;
    const remote =
      globalTitle?.natureOfAddress === undefined
        ? address
        : { ...address, globalTitle: { ...globalTitle, natureOfAddress } };
    return this.path(way, origin, SSN.msc, remote, imsi);
  }

  /** The path of our answers in a dialogue that a peer has opened. */
  back(path: Path, origin: Origin, way: Way | undefined): Path {
    const { local, remote } = path;
    return {
      ...path,
      local: local.ssn ? this.own(origin, local.ssn, remote, way?.translationType) : local,
      type: way?.sccpMessage ?? 'UDT',
    };
  }

  /** Our own address is of the same kind as the peer's, so that the peer's answer can be routed. */
  private own(
    { number, mscNumber = number }: Origin,
    ssn: number,
    remote: SccpAddress,
    translationType?: number,
  ): SccpAddress {
    const { ss7 } = this;
    if (remote.routeOn === 'ssn' && !remote.globalTitle) return ssnAddress(ss7, ssn, ss7.pointCode);
    // In ANSI networks the translation type says what kind of number a title is, and ours is E.164.
    const type = ss7.variant === 'itu' ? translationType : undefined;
    return titleAddress(ss7, ssn, ssn === SSN.msc ? mscNumber : number, 'e164', type);
  }

  private path(way: Way, origin: Origin, ssn: number, remote: SccpAddress, imsi: string): Path {
    const local = this.own(origin, ssn, remote, way.translationType);
    // One subscriber keeps to one SLS, so that an update cannot overtake a purge on the way.
    const sls = Number(imsi.slice(-4)) & 15;
    return { local, remote, pointCode: way.pointCode, sls, type: way.sccpMessage };
  }
}
