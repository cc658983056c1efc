import type { DialogueReport } from '../findings.js';
import { Markup, markup } from './markup.js';
import { type Document, textOf, titleOf } from './text.js';

function testCase(report: DialogueReport, trace: string): Markup {
  const { status, reason } = report;
  const verdicts = {
    passed: undefined,
    failed: markup`<failure message="${reason}"/>`,
    skipped: markup`<skipped message="${reason}"/>`,
  };
  return markup`  <testcase classname="${trace}" name="${titleOf(report)}">${verdicts[status]}<system-out>${textOf(report).join('\n')}</system-out></testcase>\n`;
}

export const JUNIT: Document = {
  head: ({ trace, totals: { passed, failed, skipped } }) =>
    markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
<testsuite name="${trace}" tests="${passed + failed + skipped}" failures="${failed}" errors="0" skipped="${skipped}">
`.text,
  part: (report, { trace }) => testCase(report, report.file ?? trace).text,
  tail: '</testsuite>\n</testsuites>\n',
};
