import { FORMAT } from '../expectations.js';
import type { Document } from './text.js';

export const RECORD: Document = {
  head: () => `{\n  "format": ${FORMAT},\n  "dialogues": [`,
  part({ status, frame, file, frameInFile, operation, as, gsup, map }, { totals }) {
    if (status === 'skipped') return '';
    const text = JSON.stringify({ frame, file, frameInFile, operation, as, gsup, map }, null, 2);
    return `${totals.passed + totals.failed > 0 ? ',' : ''}\n${text}`.replaceAll('\n', '\n    ');
  },
  tail: '\n  ]\n}\n',
};
