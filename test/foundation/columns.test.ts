import { expect, it } from 'vitest';
import { columns, wrapped } from '../../src/foundation/columns.js';
import { drawLadder } from '../../src/trace/views/ladder.js';

const ROWS = [
  ['IMSI', 'NODE', 'SINCE', 'PROBLEM'],
  [
    '001010000000001',
    'sgsn-1',
    '2026-01-01T00:00:00.000Z',
    'the peer refuses ASPAC; check routingContext',
  ],
];
const letters = (lines) => [...lines.join('').replace(/[\s│─◀▶]/g, '')].sort().join('');

it('a table wraps its cells, and folds only where whole words do not fit', () => {
  expect(columns(ROWS, 80)).toEqual([
    'IMSI             NODE    SINCE                     PROBLEM',
    '001010000000001  sgsn-1  2026-01-01T00:00:00.000Z  the peer refuses ASPAC; check',
    '                                                   routingContext',
  ]);
  expect(columns(ROWS, 50)).toEqual([
    'IMSI             NODE    SINCE',
    '    PROBLEM',
    '001010000000001  sgsn-1  2026-01-01T00:00:00.000Z',
    '    the peer refuses ASPAC; check routingContext',
  ]);
});

it('tables, ladders and sentences keep within every width, and lose no character', () => {
  const titles = ['a-node-with-a-long-name (GSUP)', 'gateway', 'HLR (MAP)'];
  const steps = [
    {
      from: 0,
      to: 1,
      note: '12',
      label: 'InsertSubscriberData Request',
      fields: { apn: 'x'.repeat(100) },
    },
    {
      from: 2,
      to: 1,
      label: 'Continue, insertSubscriberData, activateTraceMode',
      fields: { a: { b: 1 } },
    },
  ];
  const views = [
    (width) => columns(ROWS, width),
    (width) => drawLadder(titles, steps, width),
    (width) => drawLadder(titles, steps.slice(1), width),
    (width) => wrapped(`  ${ROWS[1].join(' ')} ${'y'.repeat(150)}`, width),
  ];
  for (const view of views) {
    for (let width = 40; width < 200; width++) {
      expect(view(width).filter(({ length }) => length > width)).toEqual([]);
      expect(letters(view(width))).toBe(letters(view(Infinity)));
    }
  }
});

it('a wide character takes two columns, and a combining one none', () => {
  expect(
    columns([
      ['東京', 'up'],
      ['Zu\u0308rich', 'down'],
    ]),
  ).toEqual(['東京    up', 'Zu\u0308rich  down']);
  expect(wrapped('残高は 千円です', 8)).toEqual(['残高は', '千円です']);
  const step = { from: 0, to: 1, label: 'USSD', fields: { text: '残高' } };
  expect(drawLadder(['node', 'HLR'], [step]).slice(1)).toEqual([
    '│── USSD ─────▶│',
    '│   text: 残高 │',
  ]);
});
