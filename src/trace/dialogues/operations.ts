/** MAP's operations, whatever their context. */
import { groupBy } from '../../foundation/groups.js';
import { CONTEXTS, type Operation } from '../../ss7/map/catalogue.js';

/** The highest version of an operation comes first. */
export const OPERATIONS: readonly Operation[] = [
  ...new Set(CONTEXTS.flatMap(({ initiator, responder }) => [...initiator, ...responder])),
];

const BY_CODE = groupBy(OPERATIONS, ({ code }): number | undefined => code);

export function operationsWithCode(opcode: number | undefined): readonly Operation[] {
  return BY_CODE.get(opcode) ?? [];
}

/** Finds operations by a name in any case, or by a code. */
export function operationsCalled(text: string): readonly Operation[] {
  return OPERATIONS.filter(({ name, code }) =>
    [name.toLowerCase(), String(code)].includes(text.toLowerCase()),
  );
}

const CARRY_KEYS = [
  ...[9, 55, 56], // vectors
  ...[5, 17, 18, 62, 65], // passwords
  ...[28, 33, 34, 39, 68, 69, 84], // the ciphering keys of handovers and group calls
  ...[78, 79, 80, 81], // any other operation, wrapped
];

/** A result whose operation is not known might be any. */
export function mayCarryKeys(opcode: number | undefined): boolean {
  return opcode === undefined || CARRY_KEYS.includes(opcode);
}
