/** What the schema cannot see: how keys bear on each other. */
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Place, YamlFile } from '../files/yaml-file.js';
import type { Tables } from '../mapping/tables.js';
import { AddressSet, LOOPBACK, plainHost, reaches, UNSPECIFIED } from '../socket/address-set.js';
import { type Endpoint, formatEndpoint } from '../socket/transport.js';
import {
  type ConfigSource,
  CTRL_PORT,
  type HlrSource,
  type LinkSource,
  type NodeSource,
} from './schema.js';
import { type GatewaySettings, speaksMap } from './settings.js';

export function checkConfig(config: ConfigSource, file: YamlFile): void {
  const { nodes, hlrs, ss7, eir, sms, home, register, gsup } = config;

  checkDistinct(nodes, ['name'], file.at('nodes'));
  nodes.forEach((node, index) => checkNode(node, nodes.slice(0, index), file.at('nodes', index)));
  checkDistinct(hlrs, ['name', 'imsiPrefix'], file.at('hlrs'));
  const written = (file.value as { hlrs: object[] }).hlrs;
  hlrs.forEach((hlr, index) => {
    const place = file.at('hlrs', index);
    if (hlr.gsup) checkGsupHlr(hlr.gsup, Object.keys(written[index] ?? {}), gsup.listen, place);
    else checkMapHlr(hlr, place);
    checkForms(hlr, Boolean(hlr.e214Prefix ?? hlr.globalTitle ?? hlr.routeOnImsi), ss7, place);
  });
  if (eir) checkForms(eir, eir.globalTitle !== undefined, ss7, file.at('eir'));
  if (home) checkForms(home, true, ss7, file.at('home'));
  checkForms(sms, true, ss7, file.at('sms'));
  checkDistinct(ss7.links, ['name'], file.at('ss7', 'links'));
  ss7.links.forEach((link, index) => checkLink(link, ss7, file.at('ss7', 'links', index)));
  if (ss7.sctp.rtoMin > ss7.sctp.rtoMax)
    file.fail(['ss7', 'sctp', 'rtoMin'], 'is above rtoMax; raise that too');
  if (register.path && register.redis)
    file.fail(['register', 'redis'], 'give either path or redis, not both');
  if (register.sentinels && !register.redis)
    file.fail(['register', 'sentinels'], 'they need redis, as in redis://NAME-OF-THE-MASTER/0');
  if (register.sentinels?.length === 0) file.fail(['register', 'sentinels'], 'name at least one');
}

const usedTwice = (value: string): string => `"${value}" is used twice; choose another`;

export function checkDistinct<Key extends string>(
  items: readonly Record<Key, string | readonly string[]>[],
  keys: readonly Key[],
  list: Place,
): void {
  for (const key of keys) {
    const seen = new Set<string>();
    for (const [index, item] of items.entries()) {
      for (const value of [item[key]].flat() as string[]) {
        if (seen.has(value)) list.at(index, key).fail(usedTwice(value));
        seen.add(value);
      }
    }
  }
}

function checkNode(node: NodeSource, earlier: NodeSource[], place: Place): void {
  const { role, number, match, mscNumber, roamingNumbers: pool, pbxApplies, dialPlan } = node;
  if (earlier.some((other) => other.role === role && other.number === number))
    place.failAt('number', usedTwice(number));
  if (role === 'sgsn' && node.gtpAddress === undefined)
    place.failAt(
      'gtpAddress',
      "is missing; an SGSN must tell the HLR its GTP address (osmo-sgsn's gtp local-ip)",
    );
  const ofMsc = { mscNumber, roamingNumbers: pool, pbxApplies: pbxApplies[0], dialPlan };
  for (const [key, value] of Object.entries(ofMsc))
    if (role !== 'msc' && value) place.failAt(key, 'is for role msc; remove it');
  if (pool && (pool.first.length !== pool.last.length || pool.first > pool.last))
    place.failAt('roamingNumbers', 'last must have as many digits as first, and not be below it');
  const twin = earlier.find(
    ({ match: other }) =>
      other.ipaName === match.ipaName && other.address.some((one) => match.address.includes(one)),
  );
  if (twin)
    place.failAt(
      'match',
      `a client could be this node or ${twin.name}; tell them apart with match.ipaName or match.address`,
    );
}

/**
 * With a table that does not read what a key relies on, `unenforceable: deny` would let everyone in,
 * and `pbxApplies` would promise the HLR what nobody applies.
 */
export function checkInsertTable(
  tables: Tables,
  { nodes, hlrs }: ConfigSource,
  file: YamlFile,
  hlr: number,
): void {
  for (const [index, { role, pbxApplies }] of nodes.entries()) {
    const table = tables.forFlow(role, 'insert');
    const needs = (fields: readonly string[], place: Place): void => {
      const missing = fields.find((field) => !table?.versions[0]?.request.fills('gateway', field));
      if (!missing) return;
      const name = table?.file ?? 'the table of inserts';
      place.fail(`${name} has no row for "gateway: ${missing}"; copy it from the shipped table`);
    };
    const enforced = role === 'msc' ? ['callBarring', 'camel'] : ['camel'];
    if (hlrs[hlr]?.unenforceable === 'deny') needs(enforced, file.at('hlrs', hlr, 'unenforceable'));
    const applied = pbxApplies.map((one) => (one === 'barring' ? 'callBarring' : 'callServices'));
    needs(applied, file.at('nodes', index, 'pbxApplies'));
  }
}

const KEYS_BESIDE_GSUP = ['name', 'imsiPrefix', 'ctrl', 'sms', 'rateLimit', 'timers'];

function checkGsupHlr(server: Endpoint, keys: string[], listen: Endpoint, place: Place): void {
  const misplaced = keys.find((key) => key !== 'gsup' && !KEYS_BESIDE_GSUP.includes(key));
  if (misplaced)
    place.failAt(
      misplaced,
      'is for an HLR on SS7, and this one has gsup; remove one of the two. ' +
        `Beside gsup may stand: ${KEYS_BESIDE_GSUP.join(', ')}`,
    );
  if (server.port === 0) place.failAt('gsup', 'needs a port other than 0');
  const ownAddresses = Object.values(networkInterfaces()).flatMap((all = []) =>
    all.map(({ address }) => address),
  );
  if (reaches(server, listen, ownAddresses))
    place.failAt(
      'gsup',
      new AddressSet(UNSPECIFIED).has(listen.host)
        ? `is the gateway's own address, since gsup.listen takes port ${listen.port} on every address of this machine; name one address in gsup.listen, or give the server another port`
        : `is the gateway's own address (gsup.listen); give the server or the gateway another, such as ${plainHost(listen.host) === '127.0.0.2' ? '127.0.0.3' : '127.0.0.2'}`,
    );
}

function checkMapHlr(hlr: HlrSource, place: Place): void {
  const { pointCode, e214Prefix, globalTitle, routeOnImsi } = hlr;
  if (pointCode === undefined)
    place.failAt('pointCode', 'is missing; add it, or gsup for a GSUP server');
  if ([e214Prefix, globalTitle, routeOnImsi].filter(Boolean).length > 1)
    place.failAt(
      globalTitle ? 'globalTitle' : 'routeOnImsi',
      'keep only one of e214Prefix, globalTitle and routeOnImsi; to trust a title, use trustedTitles',
    );
}

/** A key that would have no effect is a mistake in what the user believes is sent. */
function checkForms(
  { called, calling }: Pick<HlrSource, 'called' | 'calling'>,
  isCalledByTitle: boolean,
  { variant }: ConfigSource['ss7'],
  peer: Place,
): void {
  const sides = [
    ['called', called, isCalledByTitle, 'give the peer a globalTitle'],
    ['calling', calling, calling?.withTitle ?? isCalledByTitle, 'set withTitle: true'],
  ] as const;
  for (const [side, form, hasTitle, remedy] of sides) {
    if (!form) continue;
    const place = peer.at(side);
    const isForTitle = ([key, value]: [string, unknown]): boolean =>
      !key.startsWith('with') && value !== false && value !== 'ssn';
    const [key] = Object.entries(form).find(isForTitle) ?? [];
    if (key && !hasTitle)
      place.failAt(key, `is for an address with a global title; remove it, or ${remedy}`);
    if (variant === 'ansi' && (form.indicator ?? 0) > 2)
      place.failAt('indicator', 'must be 1 or 2 in an ANSI network');
    const hasNature = variant !== 'ansi' && ![2, 3].includes(form.indicator ?? 4);
    if (form.natureOfAddress !== undefined && !hasNature)
      place.failAt(
        'natureOfAddress',
        'is sent only in an ITU network, with indicator 1 or 4; remove it',
      );
  }
}

function checkLink(link: LinkSource, ss7: ConfigSource['ss7'], place: Place): void {
  const { mode, role, remote, local, exchange, registerRoutingKey } = link;
  if (mode === 'connect' && remote.length === 0)
    place.failAt('remote', "is missing; give the peer's address, or set mode: listen");
  if (mode === 'listen' && local.length === 0)
    place.failAt('local', 'is missing; give the address and port to listen on');
  if (mode === 'listen' && !remote.every(({ host }) => isIP(host)))
    place.failAt('remote', 'lists who may connect; use IP addresses');
  const ends: Record<string, readonly Endpoint[]> =
    mode === 'connect' ? { remote, local } : { local };
  for (const [key, endpoints] of Object.entries(ends)) {
    if (link.transport === 'tcp' && endpoints.length > 1)
      place.failAt(key, 'TCP has no multi-homing; give one address');
    if (new Set(endpoints.map(({ port }) => port)).size > 1)
      place.failAt(key, 'the addresses of one association share a port; give each the same');
  }
  if (role !== 'ipsp' && exchange === 'double')
    place.failAt('exchange', 'is for role ipsp; remove it');
  if (registerRoutingKey && role === 'ipsp' && (mode === 'listen' || exchange === 'double'))
    place.failAt(
      'registerRoutingKey',
      'is for an ASP, or an IPSP that connects with a single exchange; remove it',
    );
  if (ss7.activeOnlyWithNode && role === 'ipsp' && mode === 'listen')
    place.failAt(
      'mode',
      'a listening IPSP cannot choose when it is active; connect, or remove activeOnlyWithNode',
    );
}

export function checkSmsc({ smsc, hlrs, ss7, home, eir }: ConfigSource, file: YamlFile): void {
  const needsSs7 = hlrs.some(({ gsup }) => !gsup) || (home ?? eir ?? smsc?.overMap[0]);
  if (needsSs7 && ss7.links.length === 0) file.fail(['ss7'], 'is missing; add it');
  const asksForCentre = hlrs.findIndex(({ sms }) => sms === 'smsc');
  if (!smsc && asksForCentre >= 0)
    file.fail(['hlrs', asksForCentre, 'sms'], 'needs smsc; add that, with a number');
  if (!smsc) return;

  const { applications, overMap, listen } = smsc;
  checkDistinct(applications, ['name', 'prefixes'], file.at('smsc', 'applications'));
  for (const [index, application] of applications.entries()) {
    const place = file.at('smsc', 'applications', index);
    const shared = application.prefixes.find((prefix) => overMap.includes(prefix));
    if (shared) place.failAt('prefixes', `"${shared}" is in overMap too; remove it from one`);
    if (application.default && applications.findIndex((one) => one.default) < index)
      place.failAt('default', 'another application has it too; remove it from one');
  }
  if (applications.length > 0 && !listen)
    file.fail(
      ['smsc', 'listen'],
      'is missing, so no application could bind; add "listen: 127.0.0.1:2775"',
    );
}

/** The way to the numbers of `overMap` is that of `sms` or `home`, or else the one that all MAP HLRs share. */
export function smscPointCodeIn(
  { smsc, sms, home, hlrs }: GatewaySettings,
  file: YamlFile,
): number | undefined {
  const [only, other] = new Set(hlrs.filter(speaksMap).map(({ pointCode }) => pointCode));
  const pointCode = sms.pointCode ?? home?.pointCode ?? (other === undefined ? only : undefined);
  if (pointCode === undefined && smsc?.overMap.length)
    file.fail(
      ['smsc', 'overMap'],
      "needs the way to those networks; set sms.pointCode to your STP's",
    );
  return pointCode;
}

type Home = NonNullable<ConfigSource['home']>;

/** The control port of each GSUP server, by the server's address. One route may name it for all. */
export function controlPortsIn({ hlrs }: ConfigSource): Map<string, Endpoint> {
  return new Map(
    hlrs.flatMap(({ gsup, ctrl }) => (gsup && ctrl ? [[formatEndpoint(gsup), ctrl]] : [])),
  );
}

/** OsmoHLR's control port stays on 127.0.0.1 when its GSUP server moves to another loopback address. */
export const usualControlPortOf = ({ host }: Endpoint): Endpoint => ({
  host: new AddressSet(LOOPBACK).has(host) ? '127.0.0.1' : host,
  port: CTRL_PORT,
});

export function checkHome(config: ConfigSource, file: YamlFile): void {
  const { home, hlrs, nodes, sms, ss7 } = config;
  if (nodes.length === 0 && !home && !config.smsc)
    file.fail(['nodes'], 'is missing or empty; add your SGSN or MSC, or add home');
  if (nodes.length === 0 && ss7.activeOnlyWithNode)
    file.fail(['ss7', 'activeOnlyWithNode'], 'would never be active without nodes; remove it');
  const controlPorts = controlPortsIn(config);
  for (const [index, hlr] of hlrs.entries()) {
    const place: Place = file.at('hlrs', index);
    for (const key of ['ctrl', 'sms'] as const)
      if (hlr[key] && !hlr.gsup) place.failAt(key, 'is for an HLR that has gsup; remove it');
    if (home && hlr.gsup && !controlPorts.has(formatEndpoint(hlr.gsup)))
      place.failAt(
        'ctrl',
        'is missing, and home needs OsmoHLR\'s control port; add "ctrl: 127.0.0.1:4259", or the address under ctrl in osmo-hlr.cfg',
      );
    if (hlr.sms !== 'map') continue;
    if (!home) place.failAt('sms', 'needs home, or no service centre could find these subscribers');
    if (sms.pointCode === undefined && home.pointCode === undefined)
      place.failAt('sms', "needs the way to the service centres; set sms.pointCode to your STP's");
  }
  if (!home) return;
  if (!hlrs.some(({ gsup }) => gsup))
    file.fail(['home'], 'needs an entry of hlrs that has gsup; add one for your OsmoHLR');
  const [names, titles] = [new Set(nodes.map(({ name }) => name)), new Set<string>()];
  for (const [index, partner] of home.partners.entries()) {
    const place = file.at('home', 'partners', index);
    if (names.has(partner.name))
      place.failAt(
        'name',
        `"${partner.name}" is the name of a node or another partner; choose another`,
      );
    names.add(partner.name);
    const shared = partner.titles.find((title) => titles.has(title));
    if (shared) place.failAt('titles', `"${shared}" is another partner's too; remove it from one`);
    for (const title of partner.titles) titles.add(title);
  }
  checkProfiles(home, file.at('home', 'profiles'));
}

function checkProfiles({ profiles, partners }: Home, list: Place): void {
  checkDistinct(profiles, ['name', 'imsis'], list);
  const known = partners.map(({ name }) => name);
  for (const [index, { partners: named = [], forwarding }] of profiles.entries()) {
    const unknown = named.find((name) => !known.includes(name));
    const problem = 'is not in home.partners; remove it here too, or correct it';
    if (unknown !== undefined) list.at(index, 'partners').fail(`"${unknown}" ${problem}`);
    if (forwarding?.noReplyTime && !forwarding.noReply)
      list.at(index, 'forwarding').fail('has noReplyTime, but no noReply');
  }
}

/** Compiles the home tables, so that a mistake in one shows now and not at the first request. */
export function checkHomeTables(tables: Tables, file: YamlFile): void {
  for (const { role, source, file: path } of tables.home) {
    if (source.flow === 'home-update' && !tables.forHomeFlow(role, 'home-insert'))
      file.fail(
        ['mappings'],
        `${path} serves the role ${role}, and no table with the flow home-insert does`,
      );
  }
}
