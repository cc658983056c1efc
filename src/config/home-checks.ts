/** How `home` bears on the other keys. */
import type { Place, YamlFile } from '../files/yaml-file.js';
import type { Tables } from '../mapping/tables.js';
import { AddressSet, LOOPBACK } from '../socket/address-set.js';
import { type Endpoint, formatEndpoint } from '../socket/transport.js';
import { checkDistinct } from './checks.js';
import { type ConfigSource, CTRL_PORT } from './schema.js';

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
