import { describe, expect, it } from 'vitest';
import { decode } from '../support/decode.js';
import { hex } from '../support/hex.js';
import { PASTED } from './pasting.js';

/** This is a cancelLocation of version 1. */
const TCAP = hex('621a 480401020304 6c12 a110 020101 020103 0408 00010100000000f1');
const HEX = TCAP.toString('hex');
const ESCAPES = [
  '\x1b',
  '^[',
  '#033',
  '\\033',
  '\\x1b',
  '\\e',
  '\\u001b',
  'ESC',
  '<0x1b>',
  '␛',
  '',
];

async function expectFound(text) {
  const { messages } = await decode(text);
  expect(messages.map(({ data }) => data.toString('hex'))).toEqual([HEX]);
}

describe.each(ESCAPES)('with ESC written as %j, a message is found', (escape) => {
  const coloured = (text) => text.replace(/^.+$/gm, `${escape}[1;38m$&${escape}[0;m`);

  it('in bare hex', () => expectFound(coloured(HEX)));
  it('in hex that grep has marked', () =>
    expectFound(HEX.replace('0102', `${escape}[01;31m${escape}[K$&${escape}[m${escape}[K`)));
  it('in every pasted form', async () => {
    for (const paste of Object.values(PASTED)) await expectFound(coloured(paste(TCAP)));
  });
});

it("finds a message before cat -v's carriage return", () => expectFound(`^[[32m${HEX}^[[0m^M\n`));
it("finds a message before tput's reset", () => expectFound(`\x1b[32m${HEX}\x1b(B\x1b[m`));
it("finds a message in journalctl's JSON", () =>
  expectFound(JSON.stringify({ MESSAGE: [...Buffer.from(`\x1b[1;32mrx ${HEX}\x1b[0;m`)] })));
