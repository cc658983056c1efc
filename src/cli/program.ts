/** Every command and flag. Each command has a file of its name, which is loaded only when it runs. */
import { existsSync } from 'node:fs';
import { Argument, Command, CommanderError, Option } from 'commander';
import { DEFAULT_CONFIG } from '../config/places.js';
import { MANIFEST } from '../foundation/manifest.js';
import { EXIT } from './output.js';

/** A flag or an argument is given by its help alone, or by these details. */
interface Details {
  readonly help: string;
  readonly default?: string;
  readonly conflicts?: string;
  readonly repeats?: true;
  readonly isRequired?: boolean;
  /** The choices are for help and completion. The command checks the word itself, in any letter case. */
  readonly choices?: string[];
}

const repeatable = (help: string) => ({ help, repeats: true }) as const;

const CONFIG_FLAG = '-c, --config <file>';
const CONFIG_FILE = {
  help: `the configuration file, if it is not ${DEFAULT_CONFIG}`,
  default: existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined,
};
const CONFIG = { [CONFIG_FLAG]: { ...CONFIG_FILE, isRequired: true as const } };
const JSON_LINES = { '--json': 'print a line of JSON for each' };
const SHOW_KEYS = { '--show-keys': 'do not mask keys and expected responses' };
const CAPTURE = {
  '--pcap <file>': 'write both sides to a capture',
  '--pcap-limit <megabytes>': { help: 'stop the capture at this size', default: '100' },
  ...SHOW_KEYS,
};
const LAYERS = {
  '--layer <layer>':
    'where hex starts: ethernet, sll, ip, sctp, m3ua, m2pa, m2ua, sua, mtp2, mtp3, sccp, tcap, component, argument, result, ipa, gsup or smpp',
  '--variant <variant>':
    'layout of MTP3 and SCCP: itu, ansi, itu-24 or japan (default: told from each message)',
};

/** Each command has what it `does`, then any arguments that need help, and then its flags. */
const COMMANDS = {
  run: {
    does: 'run the gateway',
    ...CONFIG,
    '--log-level <level>': 'debug, info, warn or error; overrides log.level',
    ...CAPTURE,
  },
  demo: {
    does: 'show one attach through the gateway to a simulated HLR',
    '--stay': 'then keep serving GSUP on 127.0.0.1:4222, for a real osmo-sgsn',
    '--abroad': { help: 'show an own subscriber at a partner', conflicts: 'stay' },
    ...CAPTURE,
  },
  check: { does: 'check a configuration and its tables', ...CONFIG },
  reload: { does: 'make a running gateway read its configuration again', ...CONFIG },
  'mappings [table]': {
    does: 'print the tables in force',
    [CONFIG_FLAG]: CONFIG_FILE,
    '--hlr <name>': "with that HLR's overrides",
    '--names': 'print the names that a table may use; or those of one table or MAP operation',
    '--json': 'print JSON',
  },
  'status [subscriber]': {
    does: 'ask a running gateway for its state, or for one subscriber by IMSI or MSISDN',
    [CONFIG_FLAG]: CONFIG_FILE,
    '--admin <address>': {
      help: 'ask this admin port; with no configuration file, 127.0.0.1:9422 is asked',
      conflicts: 'config',
    },
    '--json': 'print JSON',
  },
  subscribers: {
    does: 'list the subscribers of a running gateway',
    ...CONFIG,
    '--node <name>': 'only those at this node or partner',
    '--hlr <name>': 'only those of this HLR',
    '--state <state>': 'only those that are registered, unconfirmed or cancelled',
    ...JSON_LINES,
  },
  'history [subscriber]': {
    does: 'show what has happened, to everybody or to one IMSI or MSISDN',
    ...CONFIG,
    '--since <time>': 'from this day or time in UTC, as in 2027-01-31, yesterday or 2h',
    '--until <time>': 'up to this time, or to the end of this day',
    '--partner <name>': 'only at this partner, or of this HLR',
    '--summary': 'count the subscribers, messages and calls of each partner and day',
    ...JSON_LINES,
    '--csv': { help: 'print for a spreadsheet', conflicts: 'json' },
  },
  messages: {
    does: 'list, send or delete the short messages in the service centre',
    '[what]': {
      help: '"send", "delete", or the IMSI or number to list',
      choices: ['send', 'delete'],
    },
    '[values...]': 'the recipient and the text to send, or the ids to delete',
    ...CONFIG,
    '--show-text': 'list the texts too',
    '--from <sender>': "send from this number or name (default: the centre's number)",
    ...JSON_LINES,
  },
  'cancel <subscribers...>': {
    does: 'detach subscribers, by IMSI or MSISDN, and tell the HLR; "-" is a list on standard input',
    ...CONFIG,
    '-y, --yes': 'do not ask first',
  },
  'reset <partner>': {
    does: "ask a partner's nodes to register your subscribers again",
    ...CONFIG,
    '--vlr <number>': repeatable(
      'only this VLR, which the register need not know; repeat for more',
    ),
    '--sgsn <number>': repeatable('the same for an SGSN'),
    '--point-code <code>': 'the way to those nodes, if home.pointCode is not set',
    '-y, --yes': 'do not ask first',
  },
  'trace <subscriber>': {
    does: 'show the live traffic of one IMSI or MSISDN, or of all IMSIs that start so, until interrupted',
    ...CONFIG,
    ...CAPTURE,
  },
  probe: {
    does: 'run one procedure against a live HLR, or survey what it supports',
    '<procedure>': { help: 'what to ask', choices: ['auth', 'attach', 'purge', 'survey'] },
    '<imsi>': 'a subscriber of that HLR',
    ...CONFIG,
    '--node <name>': 'the node to speak for (default: the first)',
    '-y, --yes': "do not ask before changing the HLR's record, or overriding another gateway",
    ...CAPTURE,
  },
  'backup <file>': {
    does: 'save the register, whether the gateway is running or not; "-" is standard output',
    ...CONFIG,
  },
  'restore <file>': {
    does: 'replace the register of a stopped gateway with a backup; "-" is standard input',
    ...CONFIG,
    '--rename-node <old=new>': repeatable(
      "give a node's subscribers to another name; repeat for more",
    ),
    '--assume-stopped': 'go on although Redis does not tell whether a gateway has it open',
    '-y, --yes': 'do not ask before replacing a register that has entries',
  },
  'decode [files...]': {
    does: 'print the dialogues of captures, folders of them, or pasted octets; "-" is standard input',
    '--hex <hex>': 'decode this in place of a file',
    '--imsi <digits>': 'only the dialogues of subscribers whose IMSI starts so',
    '--msisdn <digits>': 'only the dialogues of subscribers whose number starts so',
    '--operation <name>':
      'only dialogues with this operation, by name or code; also names a bare parameter',
    '--summary': 'print counts, versions, errors and answer times for each peer and operation',
    '--json': 'print a line of JSON for each message, or each row of the summary',
    ...SHOW_KEYS,
    ...LAYERS,
  },
  'replay <files...>': {
    does: "play a capture's network against the gateway, and report what the gateway makes of it",
    '--as <role>': "the role of the gateway: visited or hlr (default: by each subscriber's route)",
    [CONFIG_FLAG]: 'hold the capture against this configuration; none is taken by default',
    '--json': 'print the report as JSON',
    '--junit [file]': 'write the report as JUnit XML (default: standard output)',
    '--html [file]': 'write the report as one web page (default: standard output)',
    '--record <file>': 'save what the node gets, as expectations',
    '--expect <file>': 'fail where the node gets something else',
    ...SHOW_KEYS,
    ...LAYERS,
  },
  init: {
    does: 'print a configuration to start from',
    '--from <captures...>': 'take its values from these captures, or folders of them',
    '--as <role>': 'the role of the gateway: visited or hlr (default: visited)',
    ...LAYERS,
  },
  'simulate-hlr': {
    does: 'run a simulated HLR and partner network; it takes commands on standard input',
    '--subscribers <file>': "its subscribers (default: the demo's one)",
    '--local <address>': repeatable(
      'its own address; repeat for multi-homing (default: listen on 127.0.0.1:2905)',
    ),
    '--remote <address>': repeatable(
      'connect to this STP, in place of listening; repeat for multi-homing',
    ),
    '--allow <address>': repeatable(
      'when listening, who may connect; repeat for more (default: loopback)',
    ),
    '--transport <transport>': { help: 'tcp or sctp', default: 'tcp' },
    '--routing-context <number>': 'the routing context at the STP',
    '--register-routing-key': 'register its point code at the STP',
    '--point-code <code>': { help: 'its point code', default: '186' },
    '--variant <variant>': { help: 'itu, ansi, itu-24 or japan', default: 'itu' },
    '--number <digits>': { help: 'its HLR number and global title', default: '447700900001' },
    '--partner-prefix <digits>': {
      help: "how its other nodes' numbers begin",
      default: '61491570',
    },
    '--home-point-code <code>': { help: "the gateway's point code", default: '185' },
    '--home-number <digits>': { help: "the gateway's home.number", default: '447700900500' },
    '--home-centre <digits>': { help: "the gateway's smsc.number", default: '447700900501' },
    '--quirk <name>': repeatable('play an oddity of real HLRs; repeat for more; "list" names them'),
    '--log-level <level>': { help: 'debug, info, warn or error', default: 'info' },
  },
} satisfies Record<string, Record<string, string | Details>>;

type Camel<Name> = Name extends `${infer A}-${infer B}`
  ? `${A}${Capitalize<Camel<B>>}`
  : Name & string;
type KeyOf<Flag> = `${Flag & string} ` extends `${string}--${infer Name} ${string}`
  ? Camel<Name>
  : never;
type ValueOf<Flag> = Flag extends `${string}...>`
  ? string[]
  : Flag extends `${string}>`
    ? string
    : true | (Flag extends `${string}]` ? string : never);
type AlwaysSet = { isRequired: true } | { default: string };
type Parsed<Row> = {
  [F in keyof Row as KeyOf<F>]?: Row[F] extends { repeats: true } ? string[] : ValueOf<F>;
} & {
  [F in keyof Row as Row[F] extends AlwaysSet ? KeyOf<F> : never]: string;
};

/** The flags as commander hands them to a command: `--log-level <level>` becomes `logLevel?: string`. */
export type FlagsOf<Usage extends keyof typeof COMMANDS> = Parsed<(typeof COMMANDS)[Usage]>;
export type CaptureFlags = Parsed<typeof CAPTURE>;

/** A command that returns no exit code has succeeded. */
type CommandFile = { default(...values: unknown[]): Promise<number | undefined> };

export const EXIT_CODES =
  'Exit codes: 0 success; 1 the check or request failed; 2 wrong usage, configuration or input; 75 an address to listen on is busy.';

function optionOf(flag: string, details: Details): Option {
  const option = new Option(flag, details.help).conflicts(details.conflicts ?? []);
  if (details.repeats) option.argParser((value, earlier?: string[]) => [...(earlier ?? []), value]);
  option.default(details.default, flag === CONFIG_FLAG ? 'that file' : undefined);
  return option.makeOptionMandatory(!!details.isRequired);
}

/** The manual page and the shell's completion are made of the program too. */
export function defineProgram(): Command {
  const { version, description } = MANIFEST;
  const program = new Command('gsup-map').description(description).version(version).exitOverride();
  program.addHelpText('after', `\n${EXIT_CODES}`);
  for (const [usage, { does, ...inputs }] of Object.entries(COMMANDS)) {
    const command = program.command(usage).description(does);
    for (const [name, given] of Object.entries<string | Details>(inputs)) {
      const details = typeof given === 'string' ? { help: given } : given;
      const { help, choices: argChoices } = details;
      if (name.startsWith('-')) command.addOption(optionOf(name, details));
      else command.addArgument(Object.assign(new Argument(name, help), { argChoices }));
    }
    // The first argument of `messages` may also be a subscriber, so its choices serve only completion.
    if (usage === 'messages')
      command.configureHelp({ argumentDescription: (one) => one.description });
    command.action(async (...values: unknown[]) => {
      const file = (await import(/* @vite-ignore */ `./${command.name()}.js`)) as CommandFile;
      process.exitCode = await file.default(...values);
    });
  }
  return program;
}

export async function runProgram(): Promise<void> {
  try {
    await defineProgram().parseAsync(process.argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode !== 0) process.exitCode = EXIT.badInput;
  }
}
