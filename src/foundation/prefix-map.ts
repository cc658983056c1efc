/** Finds the longest prefix of a number, at a cost that does not depend on how many there are. */
export class PrefixMap<Value> {
  private readonly values = new Map<string, Value>();
  private longest = 0;

  static of<Value>(values: readonly Value[], prefixOf: (value: Value) => string): PrefixMap<Value> {
    const map = new PrefixMap<Value>();
    for (const value of values) map.add(prefixOf(value), value);
    return map;
  }

  add(prefix: string, value: Value): void {
    this.values.set(prefix, value);
    this.longest = Math.max(this.longest, prefix.length);
  }

  find(digits: string): Value | undefined {
    for (let length = Math.min(this.longest, digits.length); length >= 0; length--) {
      const value = this.values.get(digits.slice(0, length));
      if (value !== undefined) return value;
    }
    return undefined;
  }
}
