import { printable } from '../../foundation/text.js';
import { fieldLines, type Step } from './steps.js';

/** The widths of the notes, and of each lane between two columns. A longer line runs over its edge. */
export interface Layout {
  readonly margin: number;
  readonly widths: readonly number[];
}

export function drawHeading(titles: readonly string[], { margin, widths }: Layout): string {
  const cells = titles.map((title, index) => printable(title).padEnd((widths[index] ?? -1) + 1));
  return ' '.repeat(margin) + cells.join('');
}

/** A line with `text` in one lane, and `note` in the margin. */
export function drawRow(note: string, lane: number, text: string, layout: Layout): string {
  const cells = layout.widths.map((width, index) => (index === lane ? text : '').padEnd(width));
  return `${note.padEnd(layout.margin)}│${cells.join('│')}│`;
}

/** An arrow, with its fields below it. */
export function drawStep(step: Step, layout: Layout, body = bodyOf(step)): string[] {
  const { from, to, label, note = '' } = step;
  const lane = Math.min(from, to);
  const width = layout.widths[lane] ?? 0;
  const row = (note: string, text: string): string => drawRow(note, lane, text, layout);
  const arrow =
    from < to ? `${`── ${label} `.padEnd(width - 1, '─')}▶` : `◀─ ${label} `.padEnd(width, '─');
  return [row(note, printable(arrow)), ...body.map((line) => row('', `   ${line}`))];
}

const bodyOf = ({ fields }: Step): string[] => fieldLines(fields).map(printable);

/** Each lane is as wide as its widest text, within reason. */
export function drawLadder(titles: readonly string[], steps: readonly Step[]): string[] {
  const margin = Math.max(0, ...steps.map(({ note = '' }) => note.length + (note ? 2 : 0)));
  const bodies = steps.map(bodyOf);
  const widths = titles.slice(1).map((_, lane) => {
    const inLane = steps.flatMap(({ from, to, label }, index) =>
      Math.min(from, to) === lane
        ? [label.length + 6, ...(bodies[index] ?? []).map(({ length }) => Math.min(length + 4, 72))]
        : [],
    );
    return inLane.reduce((a, b) => Math.max(a, b), (titles[lane]?.length ?? 0) + 2);
  });
  const layout = { margin, widths };
  return [
    drawHeading(titles, layout),
    ...steps.flatMap((step, index) => drawStep(step, layout, bodies[index])),
  ];
}
