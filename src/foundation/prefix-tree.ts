const ZERO = '0'.charCodeAt(0);

/** Finds the longest prefix of a number, at a cost that does not depend on how many there are. */
export class PrefixTree<Value> {
  private value: Value | undefined;
  private readonly branches: (PrefixTree<Value> | undefined)[] = [];

  static of<Value>(
    values: readonly Value[],
    prefixOf: (value: Value) => string,
  ): PrefixTree<Value> {
    const tree = new PrefixTree<Value>();
    for (const value of values) tree.add(prefixOf(value), value);
    return tree;
  }

  add(digits: string, value: Value, at = 0): void {
    if (at === digits.length) this.value = value;
    else
      (this.branches[digits.charCodeAt(at) - ZERO] ??= new PrefixTree()).add(digits, value, at + 1);
  }

  find(digits: string): Value | undefined {
    let { value, branches }: PrefixTree<Value> = this;
    for (let at = 0; at < digits.length; at++) {
      const branch = branches[digits.charCodeAt(at) - ZERO];
      if (!branch) break;
      value = branch.value ?? value;
      branches = branch.branches;
    }
    return value;
  }
}
