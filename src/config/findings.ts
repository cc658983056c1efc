/** What loads, but is doubtful or cannot work. Only `check` refuses a file for one of these. */
import { isIP } from 'node:net';
import type { KeyPath } from '../files/yaml-file.js';
import { countryCodeOf, UNKNOWN_COUNTRY } from '../foundation/country-codes.js';
import { AddressSet, LOOPBACK, UNSPECIFIED } from '../socket/address-set.js';
import { type GatewaySettings, speaksMap } from './settings.js';

export interface Finding {
  readonly path: KeyPath;
  readonly problem: string;
  /** No request can succeed. */
  readonly isFatal?: boolean;
}

const loopback = new AddressSet(LOOPBACK);
const unspecified = new AddressSet(UNSPECIFIED);

export function findingsOf(settings: GatewaySettings): Finding[] {
  return [
    ...nodeFindings(settings),
    ...linkFindings(settings),
    ...peerFindings(settings),
    ...formFindings(settings),
    ...homeFindings(settings),
  ];
}

function* homeFindings({ home, nodes, hlrs }: GatewaySettings): Iterable<Finding> {
  if (!home) return;
  const own = [
    home.number,
    ...nodes.flatMap(({ number, mscNumber = number }) => [number, mscNumber]),
  ];
  for (const [index, { titles }] of home.partners.entries()) {
    const path = ['home', 'partners', index, 'titles'];
    const remedy = "list the ranges of the partner's nodes, from its IR.21";
    for (const title of titles) {
      const covered = own.find((number) => number.startsWith(title));
      // The codes 1 and 7 each belong to several countries.
      if (title.length === 1 || !countryCodeOf(title))
        yield {
          path,
          problem: `${title} covers more than a country, and every network there could get vectors; ${remedy}`,
        };
      if (covered) yield { path, problem: `${title} covers our own number ${covered}; ${remedy}` };
    }
  }
  const prefixes = hlrs.flatMap((hlr) => (speaksMap(hlr) ? [] : hlr.imsiPrefix));
  for (const [index, { imsis }] of home.profiles.entries()) {
    const stray = imsis.find(
      (imsi) => !prefixes.some((one) => imsi.startsWith(one) || one.startsWith(imsi)),
    );
    const problem = `${stray ?? ''} is under no gsup route's imsiPrefix, so the profile has no effect on it`;
    if (stray) yield { path: ['home', 'profiles', index, 'imsis'], problem };
  }
}

function* nodeFindings({ nodes, gsup: { listen } }: GatewaySettings): Iterable<Finding> {
  const isLocal = (range: string): boolean => {
    const [address = '', prefix = '128'] = range.split('/');
    return loopback.has(address) && Number(prefix) >= (isIP(address) === 4 ? 8 : 128);
  };
  const isPublic = isIP(listen.host) !== 0 && !loopback.has(listen.host);
  const areAllLocal = nodes.every(({ match }) => match.address.every(isLocal));
  // A gateway that listens on every address may well have local nodes beside remote ones.
  const expectsRemote = isPublic && (areAllLocal || !unspecified.has(listen.host));
  for (const [index, { gtpAddress, match }] of nodes.entries()) {
    if (gtpAddress !== undefined && unspecified.has(gtpAddress)) {
      yield {
        path: ['nodes', index, 'gtpAddress'],
        problem: `the HLR passes it on to GGSNs, which cannot reach ${gtpAddress}; give the SGSN's own address`,
      };
    }
    if (expectsRemote && match.address.every(isLocal)) {
      yield {
        path: ['nodes', index, 'match'],
        problem: `admits only clients on loopback, but gsup.listen is ${listen.host}; set match.address, or listen on 127.0.0.1`,
      };
    }
  }
}

function* linkFindings({ ss7 }: GatewaySettings): Iterable<Finding> {
  for (const [index, { registerRoutingKey, routingContext }] of ss7.links.entries()) {
    if (!registerRoutingKey || routingContext !== undefined || !ss7.activeOnlyWithNode) continue;
    yield {
      path: ['ss7', 'links', index, 'registerRoutingKey'],
      problem:
        'the STP may make a server for each gateway of a pair, and send traffic to the standby; give both one routingContext',
    };
  }
}

function* formFindings({ nodes, hlrs }: GatewaySettings): Iterable<Finding> {
  const countries = nodes.map(({ dialPlan }) => dialPlan.countryCode);
  for (const [index, country] of countries.entries()) {
    if (country !== UNKNOWN_COUNTRY) continue;
    const problem = `no country has the code ${country}; put your own in its place`;
    yield { path: ['nodes', index, 'number'], problem };
  }
  for (const [index, hlr] of hlrs.entries()) {
    const title = speaksMap(hlr) && hlr.called?.national && (hlr.e214Prefix ?? hlr.globalTitle);
    if (!title || countries.some((country) => title.startsWith(country))) continue;
    yield {
      path: ['hlrs', index, 'called', 'national'],
      problem: `${title} is in no node's country, so it is called as an international number; write it with its country code`,
    };
  }
}

function* peerFindings({ ss7, hlrs, eir, sms }: GatewaySettings): Iterable<Finding> {
  const reachesAll = ss7.links.some(({ pointCodes }) => !pointCodes);
  const listed = new Set(ss7.links.flatMap(({ pointCodes }) => pointCodes ?? []));
  const isReached = (pointCode: number): boolean => reachesAll || listed.has(pointCode);
  const isFatal = hlrs.every((hlr) => speaksMap(hlr) && !isReached(hlr.pointCode));
  const pointCodes = hlrs.map((hlr) => (speaksMap(hlr) ? hlr.pointCode : undefined));
  const peers = [
    ...pointCodes.map((pointCode, index) => ({ path: ['hlrs', index, 'pointCode'], pointCode })),
    { path: ['eir', 'pointCode'], pointCode: eir?.pointCode },
    { path: ['sms', 'pointCode'], pointCode: sms.pointCode },
  ];
  for (const { path, pointCode } of peers) {
    const loop =
      'is our own point code (ss7.pointCode), so an STP would send each request back to us';
    if (pointCode === ss7.pointCode) yield { path, problem: loop };
    if (pointCode === undefined || isReached(pointCode)) continue;
    const problem = `no link reaches ${pointCode}; add it to the pointCodes of a link`;
    yield { path, isFatal, problem };
  }
}
