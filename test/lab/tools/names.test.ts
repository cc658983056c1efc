/** tshark gives each value the name that we give it, and reads it as we do. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { CONTEXTS, ERRORS } from '../../../src/ss7/map/catalogue.js';
import { Component } from '../../../src/ss7/generated/TCAP.js';
import { titleAddress } from '../../../src/ss7/sccp/address-form.js';
import { VARIANTS } from '../../../src/ss7/sccp/address.js';
import { encodeSccp } from '../../../src/ss7/sccp/codec.js';
import { encodeTcap } from '../../../src/ss7/tcap/message.js';
import {
  OPERATIONS,
  readComponent,
  STANDS_ALONE,
} from '../../../src/trace/dialogues/components.js';
import { present, presentParameter } from '../../../src/trace/views/values.js';
import { tlv } from '../../support/ber.js';
import { hasCorpus } from '../../support/corpus.js';
import { folderWith } from '../../support/files.js';
import { hex } from '../../support/hex.js';
import { specimens } from '../../support/specimens.js';
import { corpusComponents, recordedComponents, valuesIn } from '../../support/values.js';
import { pcap } from '../../trace/wrapping.js';

const ADDRESS = titleAddress(VARIANTS.itu, 6, '447700900001', 'e164');

/** For each component, tshark's fields. Each has its `label`, and the labels of those around it. */
function dissect(components) {
  const frames = components.map(({ context, octets }, index) => {
    const dialogue =
      context?.version > 1 || context?.isNamed
        ? { request: { 'application-context-name': context.oid } }
        : undefined;
    const otid = hex(index.toString(16).padStart(8, '0'));
    const data = encodeTcap({ type: 'begin', otid, dialogue, components: [octets] });
    return encodeSccp({ type: 'LUDT', called: ADDRESS, calling: ADDRESS, data }, VARIANTS.itu);
  });
  const file = `${folderWith({ 'x.pcap': pcap(142, frames) })}/x.pcap`;
  const xml = execFileSync('tshark', ['-r', file, '-T', 'pdml'], {
    encoding: 'utf8',
    stdio: 'pipe',
    maxBuffer: 1e9,
  });
  return xml
    .split('<packet>')
    .slice(1)
    .map((packet, index) => {
      const base = frames[index].length - components[index].octets.length;
      const around = [];
      return [...packet.matchAll(/^( *)<field (.*)>$/gm)].map(([, indent, text]) => {
        const { name, showname, show, value, unmaskedvalue, pos, size } = Object.fromEntries(
          [...text.matchAll(/(\w+)="([^"]*)"/g)].map(([, key, value]) => [key, value]),
        );
        const line = showname ?? show ?? '';
        const field = {
          name,
          line,
          show,
          octets: unmaskedvalue ?? value ?? '',
          label: /^(?:[.01 ]+ = )?([\w-]*)/.exec(line)[1],
          offset: pos - base,
          length: Number(size),
          children: [],
        };
        while (around.at(-1)?.depth >= indent.length) around.pop();
        around.at(-1)?.field.children.push(field);
        field.outer = around.map((one) => one.field);
        around.push({ depth: indent.length, field });
        return field;
      });
    });
}

/** Ours, then tshark's. The modules have the spelling of TS 29.002 V16.3.0. */
const SYNONYMS = {
  whiteListed: 'permittedListed',
  blackListed: 'prohibitedListed',
  greyListed: 'trackingListed',
  'forwardCheckSS-Indication': 'forwardCheckSS',
  'allTeleservices-ExeptSMS': 'allTeleservices-ExceptSMS',
  'allCommunityOfInterest-SS': 'allCommunityOfInterestSS',
  allBarringSS: 'allCallRestrictionSS',
  callSessionRelated: 'callrelated',
  callSessionUnrelated: 'callunrelated',
};
/** Ours alone: they join the forms of several versions into one type. */
const JOINTS = ['extensible'];

const UNREAD = 'unread';

/** tshark 4.0 does not read these. Their witness is the text of the standard alone. */
const BEYOND_TSHARK = [
  // Of version 1, or of phase 2.
  /^provideRoamingNumber previousRoamingNumber$/,
  /^reset (networkResource|hlr-Number)$/,
  /(sm-RP-DA|locationInfo|locationInfoWithLMSI)\.roamingNumber$/,
  /^sendRoutingInfoForSM (teleservice|mwd-Set)$/,
  /^(register|erase|activate|deactivate)SS cug-Info/,
  /^interrogateSS forwardedToNumber$/,
  /^sendParameters (authenticationSet|subscriberData)/,
  /^(roamingNotAllowed roamingNotAllowedCause|cug-Reject cug-RejectCause|absentSubscriber mwd-Set)$/,
  /^ss-SubscriptionViolation ss-SubscriptionOption/,
  // Of version 3, in a type that our modules use for version 2 as well.
  /^forwardSM (?!sm-RP|moreM)/,
  // Ericsson's, which no standard has. Their witness is a user's report.
  /^checkIMEI (imsi|locationInformation)$/,
  // Of version 3, and passed over all the same.
  /(SS |requestedSS-Info\.)longFTN-Supported$/,
  /^sendIdentification mtCallPendingFlag$/,
  /^(short|long)TermDenial |^pw-RegistrationFailure /,
];

const isSame = (ours, theirs) => [ours, SYNONYMS[ours]].includes(theirs);
const textOf = (field) => [field.line, ...field.children.map(textOf)].join('\n');

/** What tshark has in place of our name or our value; nothing if it agrees. */
function disagreement({ offset, length, value, shape, path }, fields) {
  const here = fields
    .filter((field) =>
      shape.kind === 'bits' ||
      shape.types.includes('CSG-Id') ||
      (shape.kind === 'digits' && !shape.types.includes('TBCD-STRING'))
        ? field.offset === offset + 1
        : field.offset === offset && field.length === length,
    )
    .filter(({ name }) => !name.startsWith('ber.'));
  if (here.length === 0) return length === 1 && shape.kind === 'bits' ? undefined : UNREAD;
  const labels = [...new Set(here.flatMap((field) => [...field.outer, field]))].flatMap(
    ({ label, line }) => [label, /: ([\w-]+) \(\d+\)$/.exec(line)?.[1]],
  );
  const names = path.filter((step) => typeof step === 'string' && !JOINTS.includes(step));
  const unmatched = names.filter((name) => !labels.some((label) => isSame(name, label)));
  const text = here.map(textOf).join('\n');
  if (unmatched.length > 0)
    return `no ${unmatched.join()} in ${labels.filter(Boolean).slice(-5).join('/')}`;

  const shown = present(value, shape, { showKeys: true });
  const set = [...new Set([...text.matchAll(/= ([\w-]+): True/g)].map(([, name]) => name))];
  const agrees = {
    flag: () => true,
    boolean: () => here.some(({ show }) => show === String(Number(value))),
    integer: () => here.some(({ show }) => Number(show) === value),
    oid: () => text.includes(value),
    enumerated: () =>
      typeof value === 'number'
        ? text.includes(`(${value})`)
        : [value, SYNONYMS[value], ...(/^badPW/.test(value) ? ['Unknown'] : [])].some((name) =>
            text.includes(`: ${name} (`),
          ),
    bits: () => {
      const named = value.filter((bit) => typeof bit === 'string');
      return named.length === set.length && named.every((bit, index) => isSame(bit, set[index]));
    },
    digits: () =>
      shape.types.includes('TBCD-STRING')
        ? text.includes(value)
        : here.some(
            ({ octets }) =>
              parseInt(octets, 16) === parseInt(value.padEnd(octets.length * 4, '0'), 2),
          ),
    octets: () =>
      text.includes(shown) || here.some(({ octets }) => octets === value.toString('hex')),
  };
  return agrees[shape.kind]()
    ? undefined
    : `${JSON.stringify(shown)} as ${text.replaceAll('\n', ' | ').slice(0, 150)}`;
}

function compare(components) {
  const dissected = dissect(components);
  const counts = { values: 0, named: 0, witnessed: 0 };
  const [witnessed, unread, contradicted] = [new Set(), new Set(), new Set()];
  for (const [index, one] of components.entries()) {
    const { component, values } = valuesIn(one);
    for (const value of values) {
      counts.values++;
      if (!value.path) continue;
      counts.named++;
      const problem = disagreement(value, dissected[index]);
      const key = `${component.name} ${value.path.filter((step) => typeof step === 'string').join('.')}`;
      if (problem === undefined) counts.witnessed++;
      if (problem === undefined) witnessed.add(key);
      else if (problem === UNREAD) unread.add(key);
      else contradicted.add(`${key}: ${problem}`);
    }
  }
  const unwitnessed = [...unread].filter(
    (key) => !witnessed.has(key) && !BEYOND_TSHARK.some((pattern) => pattern.test(key)),
  );
  return { counts, problems: [...contradicted, ...unwitnessed] };
}

describe('every name and value is as tshark has it, and docs/development/decoder.md has the counts', () => {
  it.for([
    ['Generated', specimens, true],
    ['Recordings', recordedComponents, true],
    ['Public', corpusComponents, hasCorpus],
  ])('%s', { timeout: 120_000 }, async ([title, components, isThere], { skip }) => {
    if (!isThere) skip();
    const { counts, problems } = compare(await components());
    expect(problems).toEqual([]);
    expect(counts.named / counts.values).toBeGreaterThanOrEqual(0.98);
    const row = readFileSync('docs/development/decoder.md', 'utf8')
      .split('\n')
      .find((line) => line.startsWith(`| ${title}`));
    const figures = row
      ?.split('|')
      .slice(2, 5)
      .map((cell) => parseInt(cell.replaceAll(',', '')));
    expect(figures).toEqual(Object.values(counts));
  });
});

const invoke = (opcode, parameter) => ({
  context: CONTEXTS[2],
  octets: Component.encode({
    invoke: { invokeID: 1, opcode, parameter: parameter && hex(parameter) },
  }),
});
const linesOf = (components) =>
  dissect(components).map((fields) => fields.map(({ line }) => line).join('\n'));
const octet = (value) => value.toString(16).padStart(2, '0');
const CODES = Array.from({ length: 256 }, (_, code) => code);

function wordsOf({ octets }) {
  const words = {};
  presentParameter(readComponent(octets, STANDS_ALONE), { showKeys: false, words });
  return words;
}

it('contexts, operations and errors', () => {
  const contexts = linesOf(
    CONTEXTS.map((context) => ({ ...invoke(38), context: { ...context, isNamed: true } })),
  );
  const theirs = (text, pattern) => pattern.exec(text)?.[1].toLowerCase();
  const odd = (ours, found) =>
    ours.flatMap((name, index) =>
      (SYNONYMS[name] ?? name).toLowerCase() === found[index] ? [] : `${name}: ${found[index]}`,
    );
  const error = (errorCode) => ({
    context: CONTEXTS[2],
    octets: Component.encode({ returnError: { invokeID: 1, errorCode } }),
  });
  const local = /localValue: ([\w-]+) \(/;
  const firsts = [...new Map(OPERATIONS.toReversed().map((one) => [one.code, one])).values()];
  expect([
    ...odd(
      CONTEXTS.map(({ name, version }) => `${name}-v${version}`),
      contexts.map((text) =>
        theirs(text, /application-context-name: \S+ \((\S+)\)/)?.replace(/-?context/, ''),
      ),
    ),
    ...odd(
      firsts.map(({ name }) => name),
      linesOf(firsts.map(({ code }) => invoke(code))).map((text) => theirs(text, local)),
    ),
    ...odd(
      ERRORS.map(({ name }) => name),
      linesOf(ERRORS.map(({ code }) => error(code))).map((text) => theirs(text, local)),
    ),
  ]).toEqual([
    // tshark 4.0 has no names for these.
    'reset-v3: itu-t.4.0.0.1.0.10.3',
    'vcsgLocationUpdate-v3: itu-t.4.0.0.1.0.46.3',
    'vcsgLocationCancellation-v3: itu-t.4.0.0.1.0.47.3',
  ]);
});

it.each([
  ['teleservices', (code) => tlv('30', tlv('a6', tlv('04', code))), /Ext-TeleserviceCode: (\S+)/],
  [
    'bearer services',
    (code) => tlv('30', tlv('a4', tlv('04', code))),
    /Ext-BearerServiceCode: (\S+)/,
  ],
  [
    'supplementary services',
    (code) => tlv('30', tlv('a7', tlv('a3', tlv('04', code), '840104'))),
    /ss-Code: (\S+)/,
  ],
])('the codes of %s', (_, insert, pattern) => {
  const components = CODES.map((code) => invoke(7, insert(octet(code))));
  const ours = components.map(
    (one) => /^[\w-]+$/.exec(Object.values(wordsOf(one))[0] ?? '')?.[0] ?? 'unknown',
  );
  expect(ours.map((name) => (SYNONYMS[name] ?? name).toLowerCase())).toEqual(
    linesOf(components).map((text) => pattern.exec(text)[1].toLowerCase()),
  );
});

it('rates and classes', () => {
  const codes = CODES.slice(1, 251);
  const components = codes.map((code) => {
    const rates = octet(code).repeat(2);
    const qos = [
      tlv('92', '1b', octet((((code % 9) + 1) << 4) | 2), octet((code % 18) + 1)),
      '94020161',
      tlv('80', '02', octet((((code % 4) + 1) << 5) | 0x13), '96', rates, '74', 'fb', rates),
      tlv('82', '00', rates),
      tlv('83', rates),
    ];
    return invoke(7, tlv('30', tlv('b0', tlv('a1', tlv('30', '020101 9002f121', ...qos)))));
  });
  const kilobits = ([, number, unit]) => Number(number) * (/^m/i.test(unit) ? 1000 : 1);
  const ours = components.map((one) => {
    const text = Object.values(wordsOf(one)).join(', ');
    const rate = (name) => kilobits(new RegExp(`${name} ([\\d.]+) (\\w)`).exec(text));
    return {
      peak: rate('peak throughput') * 125,
      mean: Number(/mean throughput (\d+)/.exec(text)[1]),
      trafficClass: /traffic class (\w+)/.exec(text)[1],
      rates: [
        'maximum uplink',
        'guaranteed downlink',
        'maximum downlink, extended to',
        'guaranteed uplink, extended to',
      ].map(rate),
    };
  });
  const theirs = linesOf(components).map((text) => {
    const number = (pattern) => Number(pattern.exec(text)[1].replaceAll(' ', ''));
    return {
      peak: number(/Peak throughput: Up to ([\d ]+) octet/),
      mean: number(/Mean throughput: ([\d ]+) octet/),
      trafficClass: /Traffic class: (\w+)/i.exec(text)[1].toLowerCase(),
      rates: [
        number(/Maximum bit rate for uplink in kbit\/s: (\d+)/),
        number(/Guaranteed bit rate for downlink in kbit\/s: (\d+)/),
        kilobits(/Maximum bitrate for downlink \(extended\): (\d+) (\w)/.exec(text)),
        kilobits(/Guaranteed bitrate for uplink \(extended\): (\d+) (\w)/.exec(text)),
      ],
    };
  });
  expect(ours).toEqual(theirs);
});

it('the text of short messages and of USSD', () => {
  const septets = 'e8329bfd066dca1bde77e3db03';
  const ucs2 = Buffer.from('Привет 你好', 'utf16le').swap16().toString('hex');
  const deliver = (first, scheme, data, sender = '0c91447700094065') =>
    invoke(
      44,
      tlv(
        '30',
        '800800010100000000f1 840791447700090020',
        tlv('04', first, sender, '00', scheme, '62015121000000', data),
      ),
    );
  const ussd = (scheme, data) => invoke(59, tlv('30', tlv('04', scheme), tlv('04', data)));
  const messages = [
    deliver('04', '00', `0e ${septets}`),
    deliver('04', 'f1', '05 c8329bfd06', '0dd0c2a0735db67a00'),
    deliver('44', '00', '0c 050003070201 9065 36fb0d'),
    deliver('04', '08', tlv('', ucs2)),
    deliver('44', '18', tlv('', '060804abcd0302', ucs2)),
    ussd('0f', septets),
    ussd('20', septets),
    ussd('f0', septets),
    ussd('48', ucs2),
    ussd('58', ucs2),
    ussd('44', '2a31303023'),
  ];
  const theirs = linesOf(messages).map((text) =>
    /(?:SMS text|USSD String): (.*)/
      .exec(text)[1]
      .replace(/&#x([\da-f]+);/g, (_, code) => String.fromCharCode(parseInt(code, 16))),
  );
  expect(
    messages.map(
      (one) => wordsOf(one)['ussd-String'] ?? wordsOf(one)['sm-RP-UI'].split('text: ')[1],
    ),
  ).toEqual(theirs);
});
