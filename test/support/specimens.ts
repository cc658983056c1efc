/** Values of every type in asn1/ that have, between them, each element, alternative and name. */
import { readdirSync, readFileSync } from 'node:fs';
import { parseModule } from '../../packaging/asn1-compiler/parser.js';
import { Resolver } from '../../packaging/asn1-compiler/resolver.js';
import { CONTEXTS, ERRORS } from '../../src/ss7/map/catalogue.js';
import { Component } from '../../src/ss7/generated/TCAP.js';
import { hex } from './hex.js';

const modules = readdirSync('asn1').map((file) =>
  parseModule(readFileSync(`asn1/${file}`, 'utf8'), file),
);
const resolver = new Resolver(modules);

/** For the types whose contents have a form of their own. */
const SAMPLES = {
  IMSI: '001010000000001',
  IMEI: '3520990017614801',
  AddressString: hex('91447700091032'),
  'ISDN-SubaddressString': hex('a05012'),
  'GSN-Address': hex('04c000020a'),
  'PDP-Address': hex('c0000205'),
  'PDP-Type': hex('f121'),
  Labels: Buffer.from('\x07example\x03net'),
  Text: Buffer.from('node.example.net'),
  Password: Buffer.from('1234'),
  TPDU: hex('040c9144770009406500006201512100000002e834'),
  SignalInfo: hex('0401a0'),
  'SM-RP-SMEA': hex('0c91447700094065'),
  'USSD-DataCodingScheme': hex('0f'),
  'USSD-String': hex('aa180c3602'),
  'QoS-Subscribed': hex('1b921f'),
  'Ext-QoS-Subscribed': hex('027396fefe74fbffff'),
  Unread: hex('0401ff'),
  ...Object.fromEntries(
    [
      'PLMN-Id',
      'LAIFixedLength',
      'RAIdentity',
      'TA-Id',
      'NR-TA-Id',
      'GlobalCellId',
      'E-UTRAN-CGI',
      'NR-CGI',
    ].map((name) => [name, (length) => hex('00f110 0102030405').subarray(0, length)]),
  ),
};

/** At least one value, and more while there are alternatives or names that none has. */
function valuesOf(type) {
  const { builtin, range, names } = type;
  const sample = SAMPLES[names.find((name) => name in SAMPLES)];
  if (sample) return [typeof sample === 'function' ? sample(range.max) : sample];
  const components = resolver.components(type);
  switch (builtin.kind) {
    case 'NULL':
      return [true];
    case 'BOOLEAN':
      return [true, false];
    case 'INTEGER':
      return Number.isFinite(range.min) ? [range.min, Math.min(range.max, 2 ** 31 - 1)] : [20];
    case 'OBJECT IDENTIFIER':
      return ['2.999.1'];
    case 'BIT STRING':
      return ['1'.padEnd(Math.max(range.min, 5), '01')];
    case 'OCTET STRING':
      return [
        names.includes('TBCD-STRING')
          ? '12'.repeat(range.min)
          : Buffer.alloc(Math.min(range.max, Math.max(range.min, 2)), 0x11),
      ];
    case 'ENUMERATED':
      return builtin.names.map(({ name }) => name);
    case 'named bits':
      return builtin.names.map(({ name }) => [name]);
    case 'SEQUENCE OF':
      return valuesOf(components[0].type).map((item) => [item]);
    case 'CHOICE':
      return components.flatMap(({ name, type }) => valuesOf(type).map((one) => ({ [name]: one })));
  }
  // Each optional element gets values of its own, so that no message is too long for SCCP.
  const all = components.map((one) => ({ ...one, values: valuesOf(one.type) }));
  const least = Object.fromEntries(
    all.flatMap(({ name, optional, values }) => (optional ? [] : [[name, values[0]]])),
  );
  // Where optional elements share a tag with a later one, only their order tells them apart.
  const before = (index) =>
    Object.fromEntries(
      all
        .slice(0, index)
        .filter(({ tags }) => tags.some((tag) => all[index].tags.includes(tag)))
        .map(({ name, values }) => [name, values[0]]),
    );
  const needed = Object.fromEntries(
    all.flatMap(({ name, values }) => (REQUIRED.includes(name) ? [[name, values[0]]] : [])),
  );
  return [
    { ...least, ...needed },
    ...all.flatMap(({ name, optional, values }, index) =>
      values
        .slice(optional ? 0 : 1)
        .map((value) => ({ ...least, ...needed, ...before(index), [name]: value })),
    ),
  ];
}

/** Always given: tshark insists on some that our modules let go, and misses a NULL where an optional CHOICE might have been. */
const REQUIRED = [
  'extendedRoutingInfo',
  'hlr-Number',
  'ss-Code',
  'ss-Status',
  'forwardingFeatureList',
  'callBarringFeatureList',
  'gprsDataList',
  'lmsi',
  'msc-Number',
  'ggsn-Number',
  'networkNode-Number',
  'sm-DeliveryOutcome',
];

const generated = await Promise.all(
  modules.map(({ name }) => import(`../../src/ss7/generated/${name}.ts`)),
);

function encodings(codec) {
  if (!codec) return [];
  const module = modules[generated.findIndex((exports) => Object.values(exports).includes(codec))];
  const type = resolver.resolve(module, { kind: 'reference', name: codec.name }, 'specimen');
  return [...new Set(valuesOf(type).map((value) => codec.encode(value).toString('hex')))].map(hex);
}

/** Those whose parameters the modules do not claim to define. */
export const BY_NAME_ONLY = Object.values(
  generated[modules.findIndex(({ name }) => name === 'MAP-Others')],
).flatMap((one) => (one.class === 'OPERATION' ? one.code : []));

/** Components, each with a context in which it may travel. */
export function specimens() {
  const homes = new Map();
  for (const context of CONTEXTS)
    for (const operation of [...context.initiator, ...context.responder])
      if (!homes.has(operation) && !BY_NAME_ONLY.includes(operation.code))
        homes.set(operation, context);
  const components = [
    ...[...homes].flatMap(([{ code: opcode, argument, result }, context]) => [
      ...encodings(argument).map((parameter) => [
        context,
        { invoke: { invokeID: 1, opcode, parameter } },
      ]),
      ...encodings(result).map((parameter) => [
        context,
        { returnResultLast: { invokeID: 1, result: { opcode, parameter } } },
      ]),
    ]),
    ...ERRORS.flatMap(({ code: errorCode, parameter: codec }) =>
      encodings(codec).map((parameter) => [
        CONTEXTS[2],
        { returnError: { invokeID: 1, errorCode, parameter } },
      ]),
    ),
  ];
  return components.map(([context, component]) => ({
    context,
    octets: Component.encode(component),
  }));
}
