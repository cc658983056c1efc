/** The SCCP addresses of a dialogue: the peer's, and our own (TS 29.002 §6.1.3). */
import type {
  GatewaySettings,
  MapRouteSettings,
  PeerSettings,
  SccpAddressing,
} from '../../config/settings.js';
import { countryCodeOf } from '../../foundation/country-codes.js';
import { digitsOfAddressString, INTERNATIONAL_E164 } from '../../foundation/digits.js';
import type { Role } from '../../mapping/vocabulary.js';
import {
  addressOf,
  hasTitle,
  MAX_TITLE_DIGITS,
  type Party,
  type Title,
} from '../../ss7/sccp/address-form.js';
import { NATURES, type SccpAddress, SSN } from '../../ss7/sccp/address.js';
import type { Path } from '../../ss7/sccp/sccp.js';

/** The network element on whose behalf the gateway sends a message. */
export interface Origin {
  readonly role: Role;
  readonly number: string;
  readonly mscNumber?: string;
}

type Sms = GatewaySettings['sms'];

/** The nature of address, by the type of number of an AddressString. Type 1 is international. */
const NATURE_OF_TYPE: Partial<Record<number, number>> = {
  2: NATURES.national,
  4: NATURES.subscriber,
};

export function routesOnSsn({ e214Prefix, globalTitle, routeOnImsi }: MapRouteSettings): boolean {
  return e214Prefix === undefined && globalTitle === undefined && !routeOnImsi;
}

/** Returns the country code that applies to national numbers at this node. */
export const countryOf = ({ number }: Origin): string => countryCodeOf(number) ?? number;

export class Addresses {
  constructor(private readonly ss7: GatewaySettings['ss7']) {}

  /** Returns the path to an HLR (§6.1.3.3). `hlrNumber` is used only with global title routing. */
  toHlr(hlr: MapRouteSettings, origin: Origin, imsi: string, hlrNumber?: Buffer): Path {
    const title = routesOnSsn(hlr) ? undefined : titleOfHlr(hlr, imsi, hlrNumber);
    const party = { ssn: SSN.hlr, pointCode: hlr.pointCode, title };
    return this.path(party, hlr, origin, origin.role === 'sgsn' ? SSN.sgsn : SSN.vlr, imsi);
  }

  toEir(eir: PeerSettings, origin: Origin, imsi: string): Path {
    const { globalTitle: digits, pointCode } = eir;
    const title = digits === undefined ? undefined : ({ digits, plan: 'e164' } as const);
    const party = { ssn: SSN.eir, pointCode, title };
    return this.path(party, eir, origin, origin.role === 'sgsn' ? SSN.sgsn : SSN.msc, imsi);
  }

  /** `number` is the address of the service centre, as the phone gave it. */
  toServiceCentre(sms: Sms, hlr: PeerSettings, origin: Origin, imsi: string, number: Buffer): Path {
    const type = ((number[0] ?? 0) >> 4) & 7;
    const natureOfAddress = type === 1 ? undefined : (NATURE_OF_TYPE[type] ?? NATURES.unknown);
    const title = { digits: digitsOfAddressString(number), plan: 'e164', natureOfAddress } as const;
    const party = { ssn: SSN.msc, pointCode: sms.pointCode ?? hlr.pointCode, title };
    return this.path(party, serviceCentreAddressing(sms, hlr), origin, SSN.msc, imsi);
  }

  /**
   * Returns the path for our answers in a dialogue that a peer has opened. The calling address is our own
   * (§6.1.3.1), and not a copy of the called address, which global title translation may have changed.
   */
  replyPath(
    path: Path,
    origin: Origin,
    way: SccpAddressing = {},
    ssn = subsystemCalled(path.local, origin),
  ): Path {
    const { local, remote, pointCode, opc, sls } = path;
    const usesTitles = !!(remote.globalTitle ?? local.globalTitle);
    const own = this.own(origin, ssn, way, usesTitles);
    return { local: own, remote, pointCode, opc, sls, type: way.sccpMessage ?? 'UDT' };
  }

  private own(origin: Origin, ssn: number, way: SccpAddressing, usesTitles: boolean): SccpAddress {
    const { calling: form = {} } = way;
    const { number, mscNumber = number } = origin;
    const digits = ssn === SSN.msc ? mscNumber : number;
    const title = (form.withTitle ?? usesTitles) ? ({ digits, plan: 'e164' } as const) : undefined;
    const party = { ssn, pointCode: this.ss7.pointCode, title };
    return addressOf(party, form, this.ss7, form.national ? countryOf(origin) : '');
  }

  /** `ssn` is our own subsystem. */
  path(peer: Party, way: SccpAddressing, origin: Origin, ssn: number, imsi: string): Path {
    const form = { ...way.called, translationType: way.translationType };
    return {
      local: this.own(origin, ssn, way, peer.title !== undefined),
      remote: addressOf(peer, form, this.ss7, form.national ? countryOf(origin) : ''),
      pointCode: peer.pointCode,
      // All of a subscriber's messages use the same SLS, so that an update cannot overtake a purge in
      // transit.
      sls: Number(imsi.slice(-4)) & 15,
      type: way.sccpMessage ?? 'UDT',
    };
  }
}

export function serviceCentreAddressing(sms: Sms, hlr?: SccpAddressing): SccpAddressing {
  return { ...sms, sccpMessage: sms.sccpMessage ?? hlr?.sccpMessage };
}

function titleOfHlr(hlr: MapRouteSettings, imsi: string, hlrNumber: Buffer | undefined): Title {
  const { e214Prefix, globalTitle, imsiPrefix } = hlr;
  if (hlrNumber?.[0] === INTERNATIONAL_E164 && hlrNumber.length > 1)
    return { digits: digitsOfAddressString(hlrNumber), plan: 'e164' };
  if (globalTitle !== undefined) return { digits: globalTitle, plan: 'e164' };
  if (e214Prefix === undefined) return { digits: imsi, plan: 'e212' };
  const lengths = imsiPrefix.map((prefix) => (imsi.startsWith(prefix) ? prefix.length : 0));
  const digits = e214Prefix + imsi.slice(Math.max(...lengths));
  return { digits: digits.slice(0, MAX_TITLE_DIGITS), plan: 'e214' };
}

/** A called address may name no subsystem, or the subsystem 0, which is "not known". */
function subsystemCalled(called: SccpAddress, origin: Origin): number {
  const { role, number, mscNumber = number } = origin;
  if (called.ssn) return called.ssn;
  if (role === 'sgsn') return SSN.sgsn;
  return mscNumber !== number && hasTitle(called, mscNumber) ? SSN.msc : SSN.vlr;
}
