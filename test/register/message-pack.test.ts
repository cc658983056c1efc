import fc from 'fast-check';
import { Packr } from 'msgpackr';
import { expect, it } from 'vitest';
import { pack } from '../../src/register/message-pack.js';

const packr = new Packr({ useRecords: false, encodeUndefinedAsNil: true });

it('msgpackr reads back whatever is written', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      fc.constantFrom(null, true, false),
      fc.maxSafeInteger(),
      fc.nat(70_000),
      fc.string({ unit: 'grapheme', maxLength: 40 }),
      fc.uint8Array({ maxLength: 300, size: 'max' }).map((octets) => Buffer.from(octets)),
      fc.array(tie('value'), { maxLength: 20 }),
    ),
  }));
  fc.assert(fc.property(value, (one) => void expect(packr.unpack(pack(one))).toEqual(one)));
});

it.each([0, 15, 16, 31, 32, 127, 128, 255, 256, 65_535, 65_536])(
  'writes the number and the length %i as msgpackr does',
  (size) => {
    const values = [size, 'x'.repeat(size), Buffer.alloc(size, 1), Array(size).fill(undefined)];
    expect(pack(values).equals(packr.pack(values))).toBe(true);
  },
);
