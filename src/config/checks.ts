/** What the schema cannot see: how keys bear on each other. */
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { KeyPath, YamlFile } from '../files/yaml-file.js';
import type { Tables } from '../mapping/tables.js';
import { AddressSet, plainHost, reaches, UNSPECIFIED } from '../socket/address-set.js';
import type { Endpoint } from '../socket/transport.js';
import type { ConfigSource } from './schema.js';

/** Refuses the file for one key of the entry that is being checked. */
type Fail = (key: string, remedy: string) => never;

type Node = ConfigSource['nodes'][number];
type Hlr = ConfigSource['hlrs'][number];
type Link = ConfigSource['ss7']['links'][number];

export function checkConfig(config: ConfigSource, file: YamlFile): void {
  const at =
    (...path: KeyPath): Fail =>
    (key, remedy) =>
      file.fail([...path, key], remedy);
  const { nodes, hlrs, ss7, eir, sms, register } = config;

  checkDistinct(nodes, 'name', (index) => at('nodes', index));
  nodes.forEach((node, index) => checkNode(node, nodes.slice(0, index), at('nodes', index)));
  for (const key of ['name', 'imsiPrefix'] as const)
    checkDistinct(hlrs, key, (index) => at('hlrs', index));
  const written = (file.value as { hlrs: object[] }).hlrs;
  hlrs.forEach((hlr, index) => {
    const fail = at('hlrs', index);
    if (hlr.gsup)
      checkGsupHlr(hlr.gsup, Object.keys(written[index] ?? {}), config.gsup.listen, fail);
    else checkMapHlr(hlr, fail);
    const hasTitle = Boolean(hlr.e214Prefix ?? hlr.globalTitle ?? hlr.routeOnImsi);
    checkForms(hlr, hasTitle, ss7, (side) => at('hlrs', index, side));
  });
  if (eir) checkForms(eir, eir.globalTitle !== undefined, ss7, (side) => at('eir', side));
  if (config.home) checkForms(config.home, true, ss7, (side) => at('home', side));
  checkForms(sms, true, ss7, (side) => at('sms', side));
  checkDistinct(ss7.links, 'name', (index) => at('ss7', 'links', index));
  ss7.links.forEach((link, index) =>
    checkLink(link, ss7.activeOnlyWithNode, at('ss7', 'links', index)),
  );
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
  key: Key,
  failAt: (index: number) => Fail,
): void {
  const seen = new Set<string>();
  for (const [index, item] of items.entries()) {
    const values: string | readonly string[] = item[key];
    for (const value of [values].flat()) {
      if (seen.has(value)) failAt(index)(key, usedTwice(value));
      seen.add(value);
    }
  }
}

function checkNode(node: Node, earlier: Node[], fail: Fail): void {
  const { role, number, match, mscNumber, roamingNumbers: pool, pbxApplies, dialPlan } = node;
  if (earlier.some((other) => other.role === role && other.number === number))
    fail('number', usedTwice(number));
  if (role === 'sgsn' && node.gtpAddress === undefined)
    fail(
      'gtpAddress',
      "is missing; an SGSN must tell the HLR its GTP address (osmo-sgsn's gtp local-ip)",
    );
  const ofMsc = { mscNumber, roamingNumbers: pool, pbxApplies: pbxApplies[0], dialPlan };
  for (const [key, value] of Object.entries(ofMsc))
    if (role !== 'msc' && value) fail(key, 'is for role msc; remove it');
  if (pool && (pool.first.length !== pool.last.length || pool.first > pool.last))
    fail('roamingNumbers', 'last must have as many digits as first, and not be below it');
  const twin = earlier.find(
    ({ match: other }) =>
      other.ipaName === match.ipaName && other.address.some((one) => match.address.includes(one)),
  );
  if (twin)
    fail(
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
    const needs = (fields: readonly string[], ...path: KeyPath): void => {
      const missing = fields.find((field) => !table?.versions[0]?.request.fills('gateway', field));
      if (missing)
        file.fail(
          path,
          `${table?.file ?? 'the table of inserts'} has no row for "gateway: ${missing}"; copy it from the shipped table`,
        );
    };
    if (hlrs[hlr]?.unenforceable === 'deny')
      needs(role === 'msc' ? ['callBarring', 'camel'] : ['camel'], 'hlrs', hlr, 'unenforceable');
    needs(
      pbxApplies.map((service) => (service === 'barring' ? 'callBarring' : 'callServices')),
      'nodes',
      index,
      'pbxApplies',
    );
  }
}

const KEYS_BESIDE_GSUP = ['name', 'imsiPrefix', 'ctrl', 'sms', 'rateLimit', 'timers'];

function checkGsupHlr(server: Endpoint, keys: string[], listen: Endpoint, fail: Fail): void {
  const misplaced = keys.find((key) => key !== 'gsup' && !KEYS_BESIDE_GSUP.includes(key));
  if (misplaced)
    fail(
      misplaced,
      'is for an HLR on SS7, and this one has gsup; remove one of the two. ' +
        `Beside gsup may stand: ${KEYS_BESIDE_GSUP.join(', ')}`,
    );
  if (server.port === 0) fail('gsup', 'needs a port other than 0');
  const ownAddresses = Object.values(networkInterfaces()).flatMap((all = []) =>
    all.map(({ address }) => address),
  );
  if (reaches(server, listen, ownAddresses))
    fail(
      'gsup',
      new AddressSet(UNSPECIFIED).has(listen.host)
        ? `is the gateway's own address, since gsup.listen takes port ${listen.port} on every address of this machine; name one address in gsup.listen, or give the server another port`
        : `is the gateway's own address (gsup.listen); give the server or the gateway another, such as ${plainHost(listen.host) === '127.0.0.2' ? '127.0.0.3' : '127.0.0.2'}`,
    );
}

function checkMapHlr({ pointCode, e214Prefix, globalTitle, routeOnImsi }: Hlr, fail: Fail): void {
  if (pointCode === undefined) fail('pointCode', 'is missing; add it, or gsup for a GSUP server');
  if ([e214Prefix, globalTitle, routeOnImsi].filter(Boolean).length > 1)
    fail(
      globalTitle ? 'globalTitle' : 'routeOnImsi',
      'keep only one of e214Prefix, globalTitle and routeOnImsi; to trust a title, use trustedTitles',
    );
}

/** A key that would have no effect is a mistake in what the user believes is sent. */
function checkForms(
  { called, calling }: Pick<Hlr, 'called' | 'calling'>,
  isCalledByTitle: boolean,
  { variant }: ConfigSource['ss7'],
  failAt: (side: string) => Fail,
): void {
  const sides = [
    ['called', called, isCalledByTitle, 'give the peer a globalTitle'],
    ['calling', calling, calling?.withTitle ?? isCalledByTitle, 'set withTitle: true'],
  ] as const;
  for (const [side, form, hasTitle, remedy] of sides) {
    if (!form) continue;
    const fail = failAt(side);
    const isForTitle = ([key, value]: [string, unknown]): boolean =>
      !key.startsWith('with') && value !== false && value !== 'ssn';
    const [key] = Object.entries(form).find(isForTitle) ?? [];
    if (key && !hasTitle)
      fail(key, `is for an address with a global title; remove it, or ${remedy}`);
    if (variant === 'ansi' && (form.indicator ?? 0) > 2)
      fail('indicator', 'must be 1 or 2 in an ANSI network');
    if (
      form.natureOfAddress !== undefined &&
      (variant === 'ansi' || [2, 3].includes(form.indicator ?? 4))
    )
      fail('natureOfAddress', 'is sent only in an ITU network, with indicator 1 or 4; remove it');
  }
}

function checkLink(link: Link, activeOnlyWithNode: boolean, fail: Fail): void {
  const { mode, role, remote, local } = link;
  if (mode === 'connect' && remote.length === 0)
    fail('remote', "is missing; give the peer's address, or set mode: listen");
  if (mode === 'listen' && local.length === 0)
    fail('local', 'is missing; give the address and port to listen on');
  if (mode === 'listen' && !remote.every(({ host }) => isIP(host)))
    fail('remote', 'lists who may connect; use IP addresses');
  const ends: Record<string, Endpoint[]> = mode === 'connect' ? { remote, local } : { local };
  for (const [key, endpoints] of Object.entries(ends)) {
    if (link.transport === 'tcp' && endpoints.length > 1)
      fail(key, 'TCP has no multi-homing; give one address');
    if (new Set(endpoints.map(({ port }) => port)).size > 1)
      fail(key, 'the addresses of one association share a port; give each the same');
  }
  if (role !== 'ipsp' && link.exchange === 'double')
    fail('exchange', 'is for role ipsp; remove it');
  if (
    link.registerRoutingKey &&
    role === 'ipsp' &&
    (mode === 'listen' || link.exchange === 'double')
  )
    fail(
      'registerRoutingKey',
      'is for an ASP, or an IPSP that connects with a single exchange; remove it',
    );
  if (activeOnlyWithNode && role === 'ipsp' && mode === 'listen')
    fail(
      'mode',
      'a listening IPSP cannot choose when it is active; connect, or remove activeOnlyWithNode',
    );
}
