import { printable } from '../../foundation/text.js';
import { COLUMNS } from '../../trace/views/live-ladder.js';
import { fieldLines } from '../../trace/views/steps.js';
import { describeDifference, inWords } from '../differences.js';
import type { DialogueReport, TestedRole } from '../findings.js';
import type { Loss } from '../losses.js';

export type Totals = Record<DialogueReport['status'], number>;

/** What a document's head may say of all its dialogues. */
export interface Overview {
  readonly trace: string;
  readonly totals: Totals;
  readonly roles: ReadonlySet<TestedRole>;
  readonly operations: ReadonlySet<string>;
  /** The first failures. */
  readonly failures: readonly Pick<
    DialogueReport,
    'frame' | 'file' | 'frameInFile' | 'operation' | 'imsi' | 'as' | 'reason'
  >[];
}

/** A report in a file. The parts are written as they come, and the head is put before them at the end. */
export interface Document {
  head(overview: Overview): string;
  /** `overview` counts only the earlier dialogues. */
  part(report: DialogueReport, overview: Overview): string;
  readonly tail: string;
}

const MAX_LISTED_FAILURES = 1_000;

export class Tally implements Overview {
  readonly totals = { passed: 0, failed: 0, skipped: 0 };
  readonly roles = new Set<TestedRole>();
  readonly operations = new Set<string>();
  readonly failures: Overview['failures'][number][] = [];

  constructor(readonly trace: string) {}

  add({ status, frame, file, frameInFile, operation, imsi, as, reason }: DialogueReport): void {
    this.totals[status]++;
    this.operations.add(operation);
    if (status !== 'skipped') this.roles.add(as);
    if (status === 'failed' && this.failures.length < MAX_LISTED_FAILURES)
      this.failures.push({ frame, file, frameInFile, operation, imsi, as, reason });
  }
}

const ROLE_NAMES = { visited: 'the visited network', hlr: 'the HLR' };

/** Returns the role or roles that were tested, and then the counts. */
export function describeTotals({ totals: { passed, failed, skipped }, roles }: Overview): string[] {
  const tested = [...roles].map((role) => ROLE_NAMES[role]).join(' and as ');
  const counts = `Dialogues: ${passed} passed; ${failed} failed; ${skipped} skipped.`;
  return tested ? [`The gateway was tested as ${tested}.`, counts] : [counts];
}

export function titleOf({
  frame,
  file,
  frameInFile,
  operation,
  imsi,
  as,
}: Overview['failures'][number]): string {
  const where = file === undefined ? `frame ${frame}` : `frame ${frameInFile ?? ''} of ${file}`;
  return `${where}: ${operation}${imsi ? `, IMSI ${imsi}` : ''}, as ${ROLE_NAMES[as]}`;
}

function describeLoss({ operation, field, value, words, declared }: Loss): string {
  return `${operation} ${field}${value === undefined ? '' : `: ${inWords(value, words)}`}${declared ? ' (declared unsupported to the HLR)' : ''}`;
}

/** The lists of a report, each under its heading. */
export function sectionsOf({
  as,
  notCarried,
  differences,
  addressing = [],
}: DialogueReport): [string, string[]][] {
  const isHlr = as === 'hlr';
  const recorded = `the recorded ${isHlr ? 'HLR' : 'node'}'s`;
  const lacking = differences.filter(({ actual }) => isHlr && actual === undefined);
  const sections: [string, string[]][] = [
    [
      isHlr ? 'In the request, and ignored' : 'Not carried by any table',
      notCarried.map(describeLoss),
    ],
    [
      'Given by the recorded HLR, and not by ours',
      lacking.map(
        ({ field, expected = '', expectedWords }) =>
          `${field}: ${inWords(expected, expectedWords)}`,
      ),
    ],
    [
      `Our MAP, where it differs from ${recorded}`,
      differences
        .filter((one) => !lacking.includes(one))
        .map((one) => describeDifference(one, 'recorded')),
    ],
    [
      `Our addressing, where it differs from ${recorded}`,
      addressing.map((one) => describeDifference(one, 'recorded')),
    ],
  ];
  return sections.filter(([, lines]) => lines.length > 0);
}

export function textOf(report: DialogueReport): string[] {
  const got =
    report.map?.flatMap(({ label, fields }) => fieldLines(fields ?? true, label as string)) ??
    report.steps.flatMap(({ to, label, fields }) =>
      to === COLUMNS.node ? fieldLines(fields, label) : [],
    );
  const sections = [
    ...(got.length > 0
      ? [[report.map ? "The partner's node gets" : 'The node gets', got] as const]
      : []),
    ...sectionsOf(report),
  ];
  return [
    `${report.status.toUpperCase()}  ${titleOf(report)}`,
    `  ${report.reason}`,
    ...sections.flatMap(([heading, lines]) => [
      `  ${heading}:`,
      ...lines.map((line) => `    ${line}`),
    ]),
    '',
  ].map(printable);
}
