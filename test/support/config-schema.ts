import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { configSchema } from '../../src/config/schema.js';

/** The keys under which the rows of a table of the manual stand, by its section or its first heading. */
const PARENTS = {
  'Key of a link': ['ss7.links.'],
  'Key of a form': ['hlrs', 'eir', 'home', 'sms'].flatMap((peer) => [
    `${peer}.called.`,
    `${peer}.calling.`,
  ]),
  hlrs: ['hlrs.', 'eir.'],
  timers: ['timers.', 'hlrs.timers.'],
};

/** Returns what the manual says of each key, without its links. */
function meanings() {
  const manual = readFileSync(new URL('../../docs/configuration.md', import.meta.url), 'utf8');
  const byPath = new Map();
  let parents = [];
  for (const line of manual.split('\n')) {
    const section = /^## (?:`(\w+)`)?/.exec(line);
    if (section) parents = PARENTS[section[1]] ?? [section[1] ? `${section[1]}.` : ''];
    const [, keys = '', , meaning] = line.split('|').map((cell) => cell.trim());
    parents = PARENTS[keys] ?? parents;
    for (const [, key] of meaning ? keys.matchAll(/`([^`]+)`/g) : [])
      for (const parent of parents)
        byPath.set(parent + key.replace('[]', ''), meaning.replace(/\[([^\]]+)\]\(.*?\)/g, '$1'));
  }
  return byPath;
}

function describe(schema, path, byPath) {
  for (const [key, child] of Object.entries((schema.items ?? schema).properties ?? {})) {
    child.description = byPath.get(path + key) ?? child.description;
    describe(child, `${path}${key}.`, byPath);
  }
  return schema;
}

/** The JSON Schema that is shipped for editors. Its descriptions are those of the manual. */
export const configJsonSchema = () =>
  describe(z.toJSONSchema(configSchema, { io: 'input', target: 'draft-7' }), '', meanings());
