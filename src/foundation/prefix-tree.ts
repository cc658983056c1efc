const ZERO = '0'.charCodeAt(0);
const DIGITS = 10;

/** Finds the longest prefix of a number, at a cost that does not depend on how many there are. */
export class PrefixTree<Value> {
  /** The value of each node. Node 0 is the empty prefix. */
  private readonly values: (Value | undefined)[] = [undefined];
  /** For each node, the node that each digit leads to, or 0. */
  private readonly branches = Array<number>(DIGITS).fill(0);

  static of<Value>(
    values: readonly Value[],
    prefixOf: (value: Value) => string,
  ): PrefixTree<Value> {
    const tree = new PrefixTree<Value>();
    for (const value of values) tree.add(prefixOf(value), value);
    return tree;
  }

  add(digits: string, value: Value): void {
    const { values, branches } = this;
    let node = 0;
    for (const digit of digits) {
      const at = node * DIGITS + Number(digit);
      if (!branches[at]) {
        branches[at] = values.push(undefined) - 1;
        branches.push(...Array<number>(DIGITS).fill(0));
      }
      node = branches[at] ?? 0;
    }
    values[node] = value;
  }

  find(digits: string): Value | undefined {
    const { values, branches } = this;
    let value = values[0];
    for (let at = 0, node = 0; at < digits.length; at++) {
      const digit = digits.charCodeAt(at) - ZERO;
      node = digit >= 0 && digit < DIGITS ? (branches[node * DIGITS + digit] ?? 0) : 0;
      if (node === 0) break;
      value = values[node] ?? value;
    }
    return value;
  }
}
