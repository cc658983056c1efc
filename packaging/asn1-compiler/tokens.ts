import { InputError } from '../../src/foundation/errors.js';

const TOKEN = /--.*?(?:--|$)|::=|\.{2,3}|-?\d+|&?[A-Za-z](?:-?[A-Za-z\d])*|\S/g;

/** The lexical items of one file (X.680 §12), and a position among them. */
export class Tokens {
  private readonly items: { text: string; line: number }[];
  private index = 0;

  constructor(
    source: string,
    private readonly file: string,
  ) {
    this.items = source
      .split(/\r?\n/)
      .flatMap((line, index) =>
        (line.match(TOKEN) ?? []).map((text) => ({ text, line: index + 1 })),
      )
      .filter(({ text }) => !text.startsWith('--'));
  }

  get place(): string {
    return `${this.file}:${(this.items[this.index] ?? this.items.at(-1))?.line ?? 1}`;
  }

  peek(): string {
    return this.items[this.index]?.text ?? this.fail('unexpected end of file');
  }

  take(): string {
    const text = this.peek();
    this.index++;
    return text;
  }

  accept(text: string): boolean {
    const found = this.peek() === text;
    if (found) this.index++;
    return found;
  }

  expect(...texts: string[]): void {
    for (const text of texts) {
      if (!this.accept(text)) this.fail(`expected "${text}", found "${this.peek()}"`);
    }
  }

  name(): string {
    return /^[A-Za-z]/.test(this.peek()) ? this.take() : this.fail('expected a name');
  }

  isNumber(): boolean {
    return /^-?\d/.test(this.peek());
  }

  number(): number {
    return this.isNumber() ? Number(this.take()) : this.fail('expected a number');
  }

  fail(problem: string): never {
    throw new InputError(`${this.place}: ${problem}`);
  }
}
