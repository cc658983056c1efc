import type { Clock } from '../foundation/clock.js';
import { digitsOfAddressString, INTERNATIONAL_E164 } from '../foundation/digits.js';
import { TokenBucket } from '../foundation/token-bucket.js';
import type { Role } from '../mapping/vocabulary.js';
import { type SccpAddress, SSN, ssnAddress, titleAddress } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import { GsupHlr } from './relay/route.js';
import { Peer } from './dialogues/peer.js';
import { PrefixTree } from '../foundation/prefix-tree.js';
import type { HlrSettings, PeerSettings, RouteSettings, Terms } from './service/settings.js';

export class Hlr extends Peer<HlrSettings> {
  readonly restorations = new TokenBucket(this.clock, this.settings.resetRate);
}

/** The node in whose name we speak. */
export interface Origin {
  readonly role: Role;
  readonly number: string;
  readonly mscNumber?: string;
}

const MAX_TITLE_DIGITS = 15;

/** Q.713 nature of address, by the type of number of an AddressString. */
const NATURES: Partial<Record<number, number>> = { 1: 4, 2: 3, 4: 1 };

/** Who is asked about a subscriber, and at which SCCP address. */
export class Routes {
  hlrs: readonly Hlr[] = [];
  gsupHlrs: readonly GsupHlr[] = [];
  eir: Peer | undefined;
  private byPrefix = new PrefixTree<Hlr | GsupHlr>();

  constructor(
    public settings: RouteSettings,
    private readonly clock: Clock,
  ) {
    this.configure(settings);
  }

  /** An HLR that keeps its name keeps what has been learnt of it. */
  configure(settings: RouteSettings): void {
    const byName = <Route extends Hlr | GsupHlr>(routes: readonly Route[]): Map<string, Route> =>
      new Map(routes.map((route) => [route.settings.name, route]));
    const [hlrs, gsupHlrs] = [byName(this.hlrs), byName(this.gsupHlrs)];
    this.settings = settings;
    this.hlrs = settings.hlrs.map((hlr) => new Hlr(hlr, this.clock, hlrs.get(hlr.name)));
    this.gsupHlrs = settings.gsupHlrs.map(
      (hlr) => new GsupHlr(hlr, this.clock, gsupHlrs.get(hlr.name)),
    );
    this.byPrefix = new PrefixTree();
    for (const route of [...this.hlrs, ...this.gsupHlrs])
      this.byPrefix.add(route.settings.imsiPrefix, route);
    this.eir = settings.eir && new Peer(settings.eir, this.clock, this.eir);
  }

  get pointCodes(): number[] {
    const { hlrs, eir, sms } = this.settings;
    return [...hlrs, eir, sms].flatMap((peer) => peer?.pointCode ?? []);
  }

  routeFor(imsi: string): Hlr | GsupHlr | undefined {
    return this.byPrefix.find(imsi);
  }

  /** None for a subscriber of a GSUP server. */
  hlrFor(imsi: string): Hlr | undefined {
    const route = this.routeFor(imsi);
    return route instanceof Hlr ? route : undefined;
  }

  gsupHlrFor(imsi: string): GsupHlr | undefined {
    const route = this.gsupHlrs.length > 0 ? this.routeFor(imsi) : undefined;
    return route instanceof GsupHlr ? route : undefined;
  }

  /** The common ones serve a subscriber who has no HLR. */
  termsOf(hlr: Hlr | GsupHlr | undefined): Terms {
    return (hlr ?? this).settings;
  }

  /** TS 29.002 §6.1.3.3. `hlrNumber` is of use only where the network translates titles. */
  toHlr({ settings: hlr }: Hlr, node: Origin, imsi: string, hlrNumber?: Buffer): Path {
    const title = (digits: string, plan: 'e164' | 'e212' | 'e214'): SccpAddress =>
      titleAddress(this.settings.ss7, SSN.hlr, digits, plan, hlr.translationType);
    let remote;
    if (routesOnSsn(hlr)) {
      remote = ssnAddress(this.settings.ss7, SSN.hlr, hlr.pointCode);
    } else if (hlrNumber?.[0] === INTERNATIONAL_E164 && hlrNumber.length > 1) {
      remote = title(digitsOfAddressString(hlrNumber), 'e164');
    } else if (hlr.e214Prefix !== undefined) {
      const digits = hlr.e214Prefix + imsi.slice(hlr.imsiPrefix.length);
      remote = title(digits.slice(0, MAX_TITLE_DIGITS), 'e214');
    } else {
      remote = hlr.globalTitle === undefined ? title(imsi, 'e212') : title(hlr.globalTitle, 'e164');
    }
    return this.path(hlr, node, node.role === 'sgsn' ? SSN.sgsn : SSN.vlr, remote, imsi);
  }

  toEir({ settings: eir }: Peer, node: Origin, imsi: string): Path {
    const { ss7 } = this.settings;
    const remote =
      eir.globalTitle === undefined
        ? ssnAddress(ss7, SSN.eir, eir.pointCode)
        : titleAddress(ss7, SSN.eir, eir.globalTitle, 'e164', eir.translationType);
    return this.path(eir, node, node.role === 'sgsn' ? SSN.sgsn : SSN.msc, remote, imsi);
  }

  /** The phone names its service centre. The way there is the HLR's, unless another is set. */
  toServiceCentre({ settings: hlr }: Hlr, node: Origin, imsi: string, number: Buffer): Path {
    const { ss7, sms } = this.settings;
    const address = titleAddress(ss7, SSN.msc, digitsOfAddressString(number), 'e164');
    const natureOfAddress = NATURES[((number[0] ?? 0) >> 4) & 7] ?? 0;
    const { globalTitle } = address;
    const remote =
      globalTitle?.natureOfAddress === undefined
        ? address
        : { ...address, globalTitle: { ...globalTitle, natureOfAddress } };
    const peer = { pointCode: sms.pointCode ?? hlr.pointCode, sccpMessage: hlr.sccpMessage };
    return this.path(peer, node, SSN.msc, remote, imsi);
  }

  /** How we answer in a dialogue that a peer has opened, once node and HLR are known. */
  back(path: Path, node: Origin, hlr: Hlr | undefined): Path {
    const { local, remote } = path;
    return {
      ...path,
      local: local.ssn
        ? this.addressOf(node, local.ssn, remote, hlr?.settings.translationType)
        : local,
      type: hlr?.settings.sccpMessage ?? 'UDT',
    };
  }

  /** Our own address is of the same kind as the peer's, so that its answer can be routed. */
  private addressOf(
    node: Origin,
    ssn: number,
    remote: SccpAddress,
    translationType?: number,
  ): SccpAddress {
    const { ss7 } = this.settings;
    if (remote.routeOn === 'ssn' && !remote.globalTitle) return ssnAddress(ss7, ssn, ss7.pointCode);
    const { number, mscNumber = number } = node;
    const digits = ssn === SSN.msc ? mscNumber : number;
    // In ANSI networks the translation type says what kind of number it is, and ours is E.164.
    return titleAddress(
      ss7,
      ssn,
      digits,
      'e164',
      ss7.variant === 'itu' ? translationType : undefined,
    );
  }

  private path(
    peer: Pick<PeerSettings, 'pointCode' | 'sccpMessage' | 'translationType'>,
    node: Origin,
    ssn: number,
    remote: SccpAddress,
    imsi: string,
  ): Path {
    const local = this.addressOf(node, ssn, remote, peer.translationType);
    // One subscriber keeps to one SLS, so that an update cannot overtake a purge on the way.
    const sls = Number(imsi.slice(-4)) & 15;
    return { local, remote, pointCode: peer.pointCode, sls, type: peer.sccpMessage };
  }
}

export function routesOnSsn({ e214Prefix, globalTitle, routeOnImsi }: HlrSettings): boolean {
  return e214Prefix === undefined && globalTitle === undefined && !routeOnImsi;
}
