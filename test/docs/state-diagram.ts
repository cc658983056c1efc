/** Draws the table of transitions. Run as a script, it rewrites the diagram in the architecture. */
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { AS_BEFORE, TRANSITIONS } from '../../src/gateway/subscribers/transitions.js';

export const PAGE = 'docs/development/architecture.md';

const states = Object.keys(TRANSITIONS);
const edges = states.flatMap((from) =>
  Object.entries(TRANSITIONS[from]).map(([event, to]) => ({ from, event, to })),
);

/** An arrow that every state at rest has is drawn once, from the box around them. */
export function stateDiagram() {
  const atRest = states.filter((state) => TRANSITIONS[state].updateRequested);
  const isShared = ({ event, to }) => atRest.every((state) => TRANSITIONS[state][event] === to);
  const arrows = new Map();
  for (const edge of edges) {
    const from = atRest.includes(edge.from) && isShared(edge) ? 'atRest' : edge.from;
    const [to, note] = edge.to === AS_BEFORE ? ['atRest', ' (as before)'] : [edge.to, ''];
    const arrow = `${from} --> ${to}`;
    arrows.set(arrow, (arrows.get(arrow) ?? new Set()).add(edge.event + note));
  }
  return [
    '```mermaid',
    'stateDiagram-v2',
    '  state "no dialogue with the HLR" as atRest {',
    '    [*] --> absent',
    ...atRest.map((state) => `    ${state}`),
    '  }',
    ...[...arrows].map(([arrow, events]) => `  ${arrow}: ${[...events].join(', ')}`),
    '```',
  ].join('\n');
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  writeFileSync(PAGE, readFileSync(PAGE, 'utf8').replace(/```mermaid[^]*?```/, stateDiagram()));
