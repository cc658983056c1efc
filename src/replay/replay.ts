import { InputError } from '../foundation/errors.js';
import { Tables } from '../mapping/tables.js';
import {
  describeDifference,
  type DialogueReport,
  differences,
  type ReplayOptions,
  type Sent,
} from './findings.js';
import { HlrReplay } from './hlr/replay.js';
import type { Recording } from './recordings.js';
import { VisitedReplay } from './visited.js';

const NO_DETAILS = { gsup: [], notCarried: [], differences: [], steps: [] };

/** Replays each dialogue in the role that it calls for, and gives the verdict. */
export class Replay {
  private readonly options: ReplayOptions;
  private readonly visited: VisitedReplay;
  private hlr: HlrReplay | undefined;

  constructor(options: Omit<ReplayOptions, 'tables'>, shipped = Tables.shipped()) {
    const { config, as } = options;
    if (as === 'hlr' && config && !config.home)
      throw new InputError(
        '--as hlr: the configuration has no home; add that, or leave --config out',
      );
    this.options = { ...options, tables: config?.tables ?? shipped };
    this.visited = new VisitedReplay(this.options);
  }

  async run(recording: Recording): Promise<DialogueReport> {
    const { config, expectations } = this.options;
    const { firstFrame: frame, origin, imsi, operations } = recording.dialogue;
    const hlr = (): HlrReplay => (this.hlr ??= new HlrReplay(this.options));
    const { as = config?.home && hlr().isOurs(recording) ? 'hlr' : 'visited' } = this.options;
    const operation = [...operations].find((name) => /\D/.test(name)) ?? 'dialogue';
    const base = { frame, file: origin?.file, frameInFile: origin?.frame, operation, imsi, as };

    const findings = await (as === 'hlr' ? hlr() : this.visited).run(recording);
    if (typeof findings === 'string')
      return { ...base, status: 'skipped', reason: findings, ...NO_DETAILS };
    const { problems, missing, summary, ...details } = findings;
    const faults = problems.concat(
      expectations ? unexpectedIn(details, expectations.get(frame)) : missing,
    );
    const status = faults.length > 0 ? 'failed' : 'passed';
    return { ...base, status, reason: faults.join('; ') || summary, ...details };
  }
}

function unexpectedIn({ gsup, map }: Sent, expected: Sent | undefined): string[] {
  if (!expected) return ['the expectations do not have this dialogue'];
  return differences({ ...expected }, { gsup, map }).map((one) =>
    describeDifference(one, 'expected'),
  );
}
