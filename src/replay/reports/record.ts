import { FORMAT } from '../expectations.js';
import type { Document } from './text.js';

export const RECORD: Document = {
  head: () => `{\n  "format": ${FORMAT},\n  "dialogues": [`,
  part(
    { status, frame, file, frameInFile, operation, as, gsup, map },
    { totals: { passed, failed } },
  ) {
    const text = JSON.stringify(
      { frame, file, frameInFile, operation, as, gsup, map },
      undefined,
      2,
    );
    return status === 'skipped'
      ? ''
      : `${passed + failed > 0 ? ',' : ''}\n${text}`.replaceAll('\n', '\n    ');
  },
  tail: '\n  ]\n}\n',
};
