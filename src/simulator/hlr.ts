import { sleep } from '../foundation/clock.js';
import { DecodeError, messageOf, tryDecode } from '../foundation/errors.js';
import type { MAP_OpenInfo } from '../ss7/generated/MAP-Common.js';
import type { M3uaEnvironment, M3uaSettings } from '../ss7/m3ua/m3ua.js';
import { type ApplicationContext, contextNamed, type Version } from '../ss7/map/catalogue.js';
import {
  type Invocation,
  MapDialogue,
  type MapOutcome,
  type Response,
} from '../ss7/map/dialogue.js';
import { hasTitle, titleAddress } from '../ss7/sccp/address-form.js';
import { type SccpVariant, SSN, VARIANTS } from '../ss7/sccp/address.js';
import type { Path } from '../ss7/sccp/sccp.js';
import { Ss7Stack } from '../ss7/stack.js';
import { MOBILITY_SERVICES } from './mobility-services.js';
import type { Home, Service } from './operations.js';
import { OTHER_SERVICES } from './other-services.js';
import { type Quirk, withSccpQuirks, withTcapQuirks } from './quirks.js';
import type { Subscribers } from './subscribers.js';

const LIMIT = 100_000;
const DIALOGUE_TIMEOUT = 60_000;
const LATE = 20_000;

export interface SimulatorSettings {
  readonly ss7: M3uaSettings;
  readonly variant?: SccpVariant;
  /** The HLR number, and its global title. */
  readonly number: string;
  readonly subscribers: Subscribers;
  readonly quirks?: Iterable<Quirk>;
}

/** An HLR that speaks MAP over M3UA. `initiatives.ts` has what it opens by itself. */
export class SimulatedHlr extends Ss7Stack {
  readonly home: Home;
  readonly variant: SccpVariant;
  private readonly services = new Map<Service['operation'], Service['perform']>();
  private readonly otherNumbers: string[] = [];

  constructor(
    { ss7, variant = VARIANTS.itu, number, subscribers, quirks: wanted = [] }: SimulatorSettings,
    private readonly environment: M3uaEnvironment,
  ) {
    const quirks = new Set(wanted);
    super(ss7, environment, {
      variant,
      serves: (ssn) => [SSN.hlr, SSN.msc, SSN.eir, SSN.vlr, SSN.sgsn].some((own) => own === ssn),
      writeQueue: 2 ** 26,
      maxReassemblies: LIMIT,
      maxIncoming: LIMIT,
      maxOutgoing: LIMIT,
      belowSccp: (mtp) => withSccpQuirks(mtp, quirks),
      belowTcap: (sccp) => (quirks.size > 0 ? withTcapQuirks(sccp, quirks) : sccp),
    });
    this.home = { number, subscribers, quirks, log: environment.log };
    this.variant = variant;
    this.play([], [...MOBILITY_SERVICES, ...OTHER_SERVICES]);
    this.map.listen({
      serves: (context, path) =>
        (this.speaks(context) || this.isForOther(path)) &&
        context.initiator.some((one) => this.services.has(one)),
      opened: (dialogue) => this.accept(dialogue),
    });
  }

  override async stop(): Promise<void> {
    this.tcap.abortAll({ kind: 'failure', reason: 'abort' });
    await super.stop();
  }

  speaks({ name, version }: ApplicationContext): boolean {
    return version < 3 || !this.home.quirks.has('version-2') || !contextNamed(name, 2);
  }

  /** Adds services, and the numbers of other nodes at this signalling point. */
  play(numbers: readonly string[], services: readonly Service[]): void {
    this.otherNumbers.push(...numbers);
    for (const { operation, perform } of services) this.services.set(operation, perform);
  }

  /** Opens a dialogue, and ends it once `talk` has its outcome. */
  async converse(
    context: ApplicationContext | undefined,
    path: Path,
    talk: (dialogue: MapDialogue, version: Version) => Promise<MapOutcome>,
    opening?: MAP_OpenInfo,
  ): Promise<MapOutcome> {
    if (!context) throw new Error('no such application context');
    const dialogue = this.map.open(context, path, opening);
    if (!(dialogue instanceof MapDialogue)) return dialogue;
    dialogue.startTimer(DIALOGUE_TIMEOUT);
    try {
      return await talk(dialogue, context.version);
    } finally {
      dialogue.end();
    }
  }

  private isForOther({ local }: Path): boolean {
    return this.otherNumbers.some((number) => hasTitle(local, number));
  }

  private accept(dialogue: MapDialogue): void {
    const { path } = dialogue;
    if (path.local.globalTitle && !this.isForOther(path)) {
      // A real HLR answers from its own number, whatever title reached it.
      const local = titleAddress(this.variant, path.local.ssn ?? SSN.hlr, this.home.number, 'e164');
      dialogue.path = { ...path, local };
    }
    dialogue.startTimer(DIALOGUE_TIMEOUT);
    if (this.home.quirks.has('silent-after-accept')) {
      dialogue.user = { invoked: () => undefined, expired: () => dialogue.end() };
      return;
    }

    let next: ((invocation: Invocation) => void) | undefined;
    let isBusy = false;
    const nextInvocation = (): Promise<Invocation> => new Promise((resolve) => (next = resolve));
    dialogue.user = {
      invoked: (invocation) => {
        if (isBusy) {
          next?.(invocation);
          return;
        }
        isBusy = true;
        this.perform(dialogue, invocation, nextInvocation).catch((error: unknown) => {
          this.environment.log.warn({ problem: messageOf(error) }, 'operation abandoned');
          dialogue.abort();
        });
      },
      // The answer to a Begin waits for the service, unless the Begin was empty.
      delimiter: () => {
        if (!isBusy) dialogue.send();
      },
    };
  }

  private async perform(
    dialogue: MapDialogue,
    first: Invocation,
    nextInvocation: () => Promise<Invocation>,
  ): Promise<void> {
    const { home, environment } = this;
    if (home.quirks.has('late-answer')) await sleep(environment.clock, LATE);
    let current = first;
    const continueWith = async (response: Response): Promise<Invocation> => {
      const next = nextInvocation();
      dialogue.respond(current, response);
      dialogue.send();
      return (current = await next);
    };
    const { operation, parameter } = first;
    const argument = parameter && tryDecode(() => operation.argument?.decode(parameter));
    if (argument instanceof DecodeError) {
      dialogue.rejectArgument(first, argument);
      dialogue.end();
      return;
    }
    const response = (await this.services.get(operation)?.({
      home,
      dialogue,
      argument: argument as never,
      continueWith,
    })) ?? {
      kind: 'reject',
      problem: { invokeProblem: 'unrecognizedOperation' },
    };
    const { imsi } = (argument ?? {}) as { imsi?: string };
    home.log.debug(
      { operation: operation.name, version: dialogue.context.version, imsi, answer: response.kind },
      'answered',
    );
    dialogue.respond(current, response);
    dialogue.end();
  }
}
