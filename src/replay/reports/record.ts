import { FORMAT } from '../expectations.js';
import type { Document } from './text.js';

export const RECORD: Document = {
  part: ({ status, frame, operation, gsup }) =>
    status === 'skipped' ? '' : JSON.stringify({ frame, operation, gsup }),
  whole(parts) {
    const dialogues = parts.filter(Boolean).map((part): unknown => JSON.parse(part));
    return `${JSON.stringify({ format: FORMAT, dialogues }, undefined, 2)}\n`;
  },
};
