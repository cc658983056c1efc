import { expect, it } from 'vitest';
import { bashCompletion } from '../../packaging/completion.js';
import { defineProgram } from '../../src/cli/program.js';

const helpOf = (name) =>
  defineProgram()
    .commands.find((command) => command.name() === name)
    .helpInformation();

it('help lists choices only where nothing else is allowed', () => {
  expect(helpOf('probe')).toContain('(choices: "auth"');
  expect(helpOf('messages')).toContain('or the IMSI or number to list');
  expect(helpOf('messages')).not.toContain('choices');
});

it('completion still offers the words of messages', () => {
  expect(bashCompletion(defineProgram())).toMatch(/messages\) .* words='send delete'/);
});
