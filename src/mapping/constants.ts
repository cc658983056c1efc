import { findKeyword, readBoolean, readHex } from '../files/scalars.js';
import type { Place } from '../files/yaml-file.js';
import type { Shape } from '../foundation/shape.js';
import { suggest } from '../foundation/text.js';
import { resolvePath } from './paths.js';

/** Reads what a table has written as a value of the field's own type. */
export function readConstant(written: unknown, shape: Shape, place: Place): unknown {
  if (shape.kind === 'list' || shape.kind === 'bits') {
    const item: Shape = shape.kind === 'list' ? shape.item : { ...shape, kind: 'enumerated' };
    if (!Array.isArray(written)) place.fail('must be a list, as in [a, b]');
    return written.map((one, index) => readConstant(one, item, place.at(index)));
  }
  if ('fields' in shape) {
    if (typeof written !== 'object' || !written)
      place.fail('must hold fields, as in { name: value }');
    const fields = Object.entries(written).map(([name, value]) => {
      const field = resolvePath('', shape, name, place.at(name));
      return [name, readConstant(value, field.shape, place.at(name))];
    });
    return Object.fromEntries(fields);
  }

  if (typeof written !== 'string') place.fail('must be a single value');
  const wrong = (remedy: string): never => place.fail(`"${written}" does not fit; ${remedy}`);
  switch (shape.kind) {
    case 'flag':
      return readBoolean(written) === true || wrong('a flag is true, or has no row');
    case 'boolean':
      return readBoolean(written) ?? wrong('write true or false');
    case 'integer':
      return /^(-?\d+|0x[\da-f]+)$/i.test(written)
        ? Number(written)
        : wrong('write a whole number');
    case 'digits':
    case 'oid':
      return /^[\d.]+$/.test(written) ? written : wrong('write digits');
    case 'octets':
    case 'open':
      return readHex(written) ?? wrong('write octets in hexadecimal');
    case 'enumerated':
      return findKeyword(written, shape.names) ?? wrong(suggest(written, shape.names));
  }
}
