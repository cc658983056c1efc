import { fromBER } from 'asn1js';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BerError } from '../../src/asn1/ber-error.js';
import { BerReader } from '../../src/asn1/ber-reader.js';
import { BerWriter } from '../../src/asn1/ber-writer.js';
import { tagOf } from '../../src/asn1/tag.js';
import { SendAuthenticationInfoRes } from '../../src/ss7/generated/MAP-Authentication.js';
import { InsertSubscriberDataArg } from '../../src/ss7/generated/MAP-SubscriberData.js';
import { Component } from '../../src/ss7/generated/TCAP.js';
import { digits, listOf, octets, optional, record } from '../support/arbitraries.js';
import { hex, toHex } from '../support/hex.js';
import { context, contexts, quintuplet } from '../support/map.js';

const insert = record({
  imsi: optional(digits(5, 15)),
  msisdn: optional(octets(1, 9)),
  networkAccessMode: optional(fc.constantFrom('onlyPacket', 'packetAndCircuit', 77)),
  accessRestrictionData: optional(
    fc.subarray(['utranNotAllowed', 'ganNotAllowed', 'enhancedCoverageNotAllowed']),
  ),
  'eps-SubscriptionData': optional(fc.constant({})),
  gprsSubscriptionData: optional(
    record({
      completeDataListIncluded: optional(fc.constant(true)),
      gprsDataList: listOf(
        record({
          'pdp-ContextId': fc.integer({ min: 1, max: 50 }),
          'pdp-Type': octets(2),
          'qos-Subscribed': octets(3),
          apn: octets(2, 63),
          'ext-QoS-Subscribed': optional(octets(1, 9)),
        }),
        1,
        12,
      ),
    }),
  ),
});

const authentication = record({
  authenticationSetList: optional(
    fc.oneof(
      record({
        tripletList: listOf(record({ rand: octets(16), sres: octets(4), kc: octets(8) }), 1, 5),
      }),
      record({
        quintupletList: listOf(
          record({
            rand: octets(16),
            xres: octets(4, 16),
            ck: octets(16),
            ik: octets(16),
            autn: octets(16),
          }),
          1,
          5,
        ),
      }),
    ),
  ),
});

/** Has asn1js write the same tree again, each length in a form that `choices` picks. */
function reencoded(encoding, choices) {
  const { result, offset } = fromBER(encoding);
  expect(offset).toBe(encoding.length);
  const vary = (block) => {
    const choice = choices.next().value;
    if (block.idBlock.isConstructed) block.valueBlock.value.forEach(vary);
    if (block.idBlock.isConstructed && choice === 0)
      block.lenBlock.isIndefiniteForm = block.valueBlock.isIndefiniteForm = true;
    else if (choice === 1 && block.lenBlock.length > 0) block.lenBlock.longFormUsed = true;
  };
  vary(result);
  return Buffer.from(result.toBER());
}

describe.each([
  ['an insert', InsertSubscriberDataArg, insert],
  ['an authentication result', SendAuthenticationInfoRes, authentication],
])('%s', (_, codec, values) => {
  it('round-trips, and asn1js writes the same octets', () =>
    fc.assert(
      fc.property(values, (value) => {
        const encoding = codec.encode(value);
        expect(codec.decode(encoding)).toEqual(value);
        expect(toHex(Buffer.from(fromBER(encoding).result.toBER()))).toBe(toHex(encoding));
      }),
    ));

  it('is read from any mix of length forms that asn1js writes', () =>
    fc.assert(
      fc.property(values, fc.infiniteStream(fc.nat(2)), (value, choices) => {
        expect(codec.decode(reencoded(codec.encode(value), choices))).toEqual(value);
      }),
    ));
});

it('agrees with asn1js on integers, tags and object identifiers', () =>
  fc.assert(
    fc.property(
      fc.integer({ min: -(2 ** 40), max: 2 ** 40 }),
      fc.nat(2 ** 20),
      listOf(fc.nat(2 ** 30), 1, 6),
      (integer, number, arcs) => {
        const oid = `1.3.${arcs.join('.')}`;
        const writer = new BerWriter();
        const end = writer.offset;
        writer.oid(tagOf('UNIVERSAL', 6), oid);
        writer.integer(tagOf('UNIVERSAL', 2), integer, -Infinity, Infinity);
        writer.wrap(tagOf('PRIVATE', number), end);
        const encoding = writer.finish();

        const { idBlock, valueBlock } = fromBER(encoding).result;
        expect([
          idBlock.tagClass,
          idBlock.tagNumber,
          valueBlock.value[0].toBigInt(),
          valueBlock.value[1].getValue(),
        ]).toEqual([4, number, BigInt(integer), oid]);
        const reader = new BerReader(encoding);
        reader.next(encoding.length);
        const [tag, scope] = [reader.tag, reader.enter()];
        expect([
          tag,
          reader.next(scope) && reader.integer(-Infinity, Infinity),
          reader.next(scope) && reader.oid(),
        ]).toEqual([tagOf('PRIVATE', number), integer, oid]);
      },
    ),
  ));

describe('decoding', () => {
  it.each([
    ['a padded length', '30 84 00000004 81 02 9121', { msisdn: hex('9121') }],
    ['a constructed string', '30 80 a1 80 040191 24 03 040121 0000 0000', { msisdn: hex('9121') }],
    ['constructed digits', '30 09 a0 07 04020001 0401f1', { imsi: '00101' }],
    [
      'a constructed bit string',
      '30 0a b3 08 03020040 03020780',
      { accessRestrictionData: ['geranNotAllowed', 8] },
    ],
    [
      'elements out of order',
      '30 07 980102 81029121',
      { msisdn: hex('9121'), networkAccessMode: 'onlyPacket' },
    ],
    [
      'unknown extensions',
      '30 0f bf8100 80 3080 0000 0000 9f7e00 8900',
      {
        roamingRestrictionDueToUnsupportedFeature: true,
        '...': [hex('bf810080308000000000'), hex('9f7e00')],
      },
    ],
  ])('takes %s', (_, encoding, value) => {
    expect(InsertSubscriberDataArg.decode(hex(encoding))).toEqual(value);
  });

  it('makes no copy of an octet string', () => {
    const encoding = hex('3004 81029121');
    const { msisdn } = InsertSubscriberDataArg.decode(encoding);
    encoding[5] = 0x43;
    expect(toHex(msisdn)).toBe('9143');
  });

  it.each([
    ['300304050102030405', 'length overruns its container at offset 2'],
    ['3080 8900', 'truncated element at offset 4'],
    ['3002 0000', 'misplaced end-of-contents at offset 2'],
    ['3004 8180 0000', 'indefinite length on a primitive element'],
    ['3000 00', 'truncated element at offset 2'],
    ['3100', 'unexpected tag [UNIVERSAL 17]'],
    ['3007 9fffffffff7f00', 'malformed tag'],
    [`3080${'bf4080'.repeat(40)}${'0000'.repeat(41)}`, 'nested deeper than 32'],
    [
      '3009 b007 a105 3003 020101',
      'gprsSubscriptionData.gprsDataList[0].pdp-Type: mandatory element is missing at offset 11',
    ],
  ])('refuses %s', (encoding, problem) => {
    expect(() => InsertSubscriberDataArg.decode(hex(encoding))).toThrow(BerError);
    expect(() => InsertSubscriberDataArg.decode(hex(encoding))).toThrow(problem);
  });

  it('gives the path and offset of a wrong size', () => {
    const encoding = SendAuthenticationInfoRes.encode({
      authenticationSetList: { quintupletList: [quintuplet(1)] },
    });
    encoding[7] = 15;
    expect(() => SendAuthenticationInfoRes.decode(encoding)).toThrow(
      'SendAuthenticationInfoRes.authenticationSetList.quintupletList[0].rand: size 15 outside 16..16 at offset 6',
    );
  });

  it('tells an open type from the fields that share its tag', () => {
    expect(Component.decode(hex('a109 020180 020138 020105')).invoke).toEqual({
      invokeID: -128,
      opcode: 56,
      parameter: hex('020105'),
    });
  });
});

it.each([
  [
    contexts([1, context(2, { apn: undefined })]),
    'gprsDataList[1].apn: mandatory element is missing',
  ],
  [contexts([51]), 'gprsDataList[0].pdp-ContextId: value outside 1..50'],
  [contexts([]), 'gprsDataList: size 0 outside 1..50'],
])('refuses to encode what breaks a constraint, case %#', (value, problem) => {
  expect(() => InsertSubscriberDataArg.encode(value)).toThrow(problem);
});

it('gives views of the right octets, wherever the input lies in its memory', () => {
  for (const lead of [0, 1, 100]) {
    const memory = Buffer.alloc(lead + 12, 0xee);
    const input = memory.subarray(lead, lead + hex('0402aabb 0401cc 0400').copy(memory, lead));
    const reader = new BerReader(input);
    const next = (take: () => Buffer) => (reader.next(input.length) ? take() : undefined);
    const views = [
      next(() => reader.octets(0, 9)),
      next(() => reader.element()),
      next(() => reader.octets(0, 9)),
    ];
    expect(views).toStrictEqual([hex('aabb'), hex('0401cc'), Buffer.alloc(0)]);
    expect(views[0]?.buffer).toBe(memory.buffer);
  }
});
