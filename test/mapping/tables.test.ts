import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { beforeEach, describe, expect, it } from 'vitest';
import { Tables } from '../../src/mapping/tables.js';
import { FLOWS } from '../../src/mapping/vocabulary.js';
import { sendAuthenticationInfo } from '../../src/ss7/generated/MAP-Authentication.js';
import { folderWith } from '../support/files.js';
import { apnsOf, attach, contexts, error, odb } from '../support/map.js';
import { HOME, startRig, testConfig } from '../support/rig.js';
import { capture, everyMscProcedure, everySgsnProcedure, MSC_CONFIG } from '../support/traffic.js';

const shipped = Tables.shipped();
const source = (name) => readFileSync(`mappings/${name}.yaml`, 'utf8');

describe('a mistake names file, line and remedy', () => {
  it.each([
    [
      'send-auth-info',
      'map: numberOfRequestedVectors',
      'map: numberOfVectors',
      'did you mean "numberOfRequestedVectors"?',
    ],
    ['send-auth-info', 'gsup: auts', 'gsup: autz', '"autz" does not exist; did you mean "auts"?'],
    ['send-auth-info', 'via: c2', 'via: c9', 'did you mean "c2"?'],
    ['send-auth-info', 'via: c3', 'via: c2', 'c2 makes octets from octets'],
    ['send-auth-info', 'msc: vlr', 'msc: vrl', '"vrl" does not fit; did you mean "vlr"?'],
    ['send-auth-info', 'default: 5', 'defualt: 5', 'unknown key; did you mean "default"?'],
    [
      'send-auth-info',
      '{ gsup: imsi, map: imsi }',
      '{ gsup: rand, map: imsi }',
      'octets does not fit digits',
    ],
    [
      'send-auth-info',
      '{ gsup: imsi, map: imsi }',
      '{ request: imsi, map: imsi }',
      'has no meaning here',
    ],
    [
      'send-auth-info',
      'operation: sendParameters',
      'operation: sendParams',
      'did you mean "sendParameters"?',
    ],
    [
      'send-auth-info',
      'flow: authentication',
      'flow: authenticate',
      'did you mean "authentication"?',
    ],
    [
      'insert-subscriber-data',
      'map: msisdn',
      'map: gprsSubscriptionData.gprsDataList.apn',
      'reach it with "each"',
    ],
    [
      'cancel-location',
      'other: unexpectedDataValue',
      'other: systemFailure',
      'cancelLocation has no error "systemFailure"',
    ],
    [
      'mo-forward-sm',
      'extensible.diagnosticInfo',
      'extensible.diagnostic',
      'did you mean "diagnosticInfo"?',
    ],
    ['causes', 'noRoute:', 'noRout:', 'did you mean "noRoute"?'],
    ['dialects', 'cancelAfterError: true', 'cancelAfterError: maybe', 'neither true nor false'],
  ])('%s with %s as %s', (name, right, wrong, remedy) => {
    const text = source(name);
    const line = text.slice(0, text.indexOf(right)).split('\n').length;
    const folder = folderWith({ [`${name}.yaml`]: text.replace(right, wrong) });
    expect(() => shipped.overriddenBy(folder)).toThrow(`${folder}/${name}.yaml:${line}: `);
    expect(() => shipped.overriddenBy(folder)).toThrow(remedy);
  });

  it.each([
    ['update-gprs-location', 'sgsn-Address', 'map field "sgsn-Address" is mandatory'],
    [
      'send-auth-info',
      're-synchronisationInfo.rand',
      'map field "re-synchronisationInfo.rand" is mandatory',
    ],
    ['send-auth-info', 'via: c3', 'gsup field "kc" is mandatory'],
    ['insert-subscriber-data', 'map: imsi', 'gsup field "imsi" is mandatory'],
  ])('%s without its row for %s', (name, row, problem) => {
    const text = source(name)
      .split('\n')
      .filter((line) => !line.includes(row));
    expect(() => shipped.overriddenBy(folderWith({ [`${name}.yaml`]: text.join('\n') }))).toThrow(
      problem,
    );
  });

  it('two tables for one procedure', () => {
    expect(() => shipped.overriddenBy(folderWith({ 'mine.yaml': source('purge') }))).toThrow(
      'purge.yaml has this procedure too',
    );
  });
});

it("an HLR's own table and causes apply to that HLR alone", async () => {
  const mappings = folderWith({
    'send-auth-info.yaml': source('send-auth-info').replace('default: 5', 'default: 2'),
    'causes.yaml': 'systemFailure: 22',
  });
  const rig = await startRig({
    hlrs: [HOME, { ...HOME, name: 'odd', imsiPrefix: '26201', mappings }],
  });
  const counts = [];
  for (const imsi of ['001010000000001', '262010000000001']) {
    await rig.send('SendAuthInfo', { imsi });
    const hlr = rig.peer.answer();
    counts.push(
      sendAuthenticationInfo.argument.decode(hlr.begin.invoke.parameter).numberOfRequestedVectors,
    );
    await hlr.end(error(34));
  }
  expect([counts, rig.node.takeNames()]).toEqual([
    [5, 2],
    ['SendAuthInfo Error 17', 'SendAuthInfo Error 22'],
  ]);
});

describe('the tables of release 1.0.0, as an override', () => {
  const released = resolve('test/releases/1.0.0/mappings');
  let mappings;
  beforeEach(() => {
    const upgraded = (name) =>
      readFileSync(`${released}/${name}`, 'utf8').replace(/^packetServicesBarred:.*/m, '');
    mappings = folderWith(
      Object.fromEntries(readdirSync(released).map((name) => [name, upgraded(name)])),
    );
  });

  it('are refused, with the line, until the step in the changelog is taken', () => {
    expect(() => testConfig({ mappings: released })).toThrow(
      'causes.yaml:14: packetServicesBarred',
    );
  });

  it.each([
    [everySgsnProcedure, {}],
    [everyMscProcedure, MSC_CONFIG],
  ])('give the node and the log what the shipped ones give, case %#', async (script, config) => {
    const story = async (more) => {
      const { rig } = await capture(script, { config: { ...config, ...more } });
      return [
        rig.node.takeNames(),
        rig.reports.map(({ procedure, outcome }) => [procedure, outcome]),
      ];
    };
    expect(await story({ mappings })).toEqual(await story({}));
  });

  it('bar contexts and not the attach', async () => {
    const rig = await startRig({ mappings });
    const [answer] = await attach(rig, {
      ...contexts([1]),
      ...odb('allPacketOrientedServicesBarred'),
    });
    expect([answer.name, apnsOf(answer)]).toEqual(['UpdateLocation Result', []]);
  });

  it('cannot serve "unenforceable: deny", and say so', () => {
    expect(() => testConfig({ mappings, hlr: { unenforceable: 'deny' } })).toThrow(
      'insert-subscriber-data.yaml has no row for "gateway: camel"',
    );
  });
});

it('no shipped table reads a whole record, so a name added to a module costs signalling nothing', () => {
  const wholes = (selection, shape, path) => {
    if (shape.kind === 'list') return wholes(selection, shape.item, path);
    if (!('fields' in shape)) return [];
    if (selection === true) return [path];
    return Object.entries(selection).flatMap(([name, inner]) =>
      shape.fields[name] ? wholes(inner, shape.fields[name].shape, `${path}.${name}`) : [],
    );
  };
  const found = Tables.shipped().all.flatMap(({ versions, source }) =>
    versions.flatMap(({ selection, operation }) => {
      const codec = operation?.[FLOWS[source.flow].openedBy === 'network' ? 'argument' : 'result'];
      return selection && codec ? wholes(selection, codec.shape, codec.name) : [];
    }),
  );
  // These are a choice between two codes, and nothing more.
  expect(found.filter((path) => !/\.basicService(GroupList)?$/.test(path))).toEqual([]);
});
