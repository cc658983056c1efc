import type { z } from 'zod';
import { digits, keywordOf } from '../files/scalars.js';
import { InputError } from '../foundation/errors.js';
import { printable } from '../foundation/text.js';
import { type SccpVariant, VARIANTS } from '../ss7/sccp/address.js';

/** Reads a flag or argument as the same value would be read in a file. */
export function readFlag<T>(flag: string, schema: z.ZodType<T>, text: unknown): T {
  const result = schema.safeParse(text);
  if (result.success) return result.data;
  throw new InputError(printable(`${flag}: ${result.error.issues[0]?.message ?? 'is not valid'}`));
}

export function readVariant(text: string): SccpVariant {
  return VARIANTS[readFlag('--variant', keywordOf(VARIANTS), text)];
}

/** An IMSI or an MSISDN. A plus says that it is the second. */
export function readSubscriber(
  text: string,
  where = 'subscriber',
): { digits: string; isMsisdn: boolean } {
  const written = text.replace(/^\s*\+|[()-]/g, '');
  return { digits: readFlag(where, digits(1, 15), written), isMsisdn: text.includes('+') };
}
