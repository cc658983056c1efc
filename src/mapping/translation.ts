import { type Paths, pathsInside } from '../asn1/codec.js';
import type { GsupFields } from '../gsup/elements.js';
import type { HomeFacts } from './home-vocabulary.js';
import type { Scope } from './paths.js';
import type { CompiledRows } from './rows.js';
import type { GatewayFacts, HlrFacts, NodeFacts } from './vocabulary.js';

export type Sources = {
  readonly gsup?: GsupFields;
  readonly map?: unknown;
  readonly gateway?: GatewayFacts & HomeFacts;
  readonly node?: NodeFacts;
  readonly hlr?: HlrFacts;
  readonly request?: unknown;
};

export type Translated = {
  readonly gsup: GsupFields;
  /** Undefined if no row had anything to say. */
  readonly map: unknown;
  readonly gateway: GatewayFacts & HomeFacts;
  /** What the rows made of the list items that GSUP cannot carry. */
  readonly leftOut: Scope[];
};

/** One direction of one version of a table. */
export class Translation {
  constructor(private readonly rows: CompiledRows) {}

  /** Rows that fill MAP fields add to `map`, if it is given. */
  apply(sources: Sources, map?: unknown): Translated {
    const translated = { gsup: {}, map, gateway: {}, leftOut: [] };
    this.rows.run(sources, translated, translated.leftOut);
    return translated;
  }

  fills(side: keyof Translated, field: string): boolean {
    return this.rows.fills.some(([first, second]) => first === side && second === field);
  }

  /** The paths that rows read on this side. List indices are no part of a path. */
  pathsOn(side: keyof Sources, which: 'reads' | 'needs' = 'reads'): Paths {
    return pathsInside(this.rows[which], side);
  }

  /** Whether a row reads this field, or one that holds it. */
  reads(side: keyof Sources, path: readonly string[]): boolean {
    return this.pathsOn(side).some((steps) => steps.every((step, index) => step === path[index]));
  }
}
