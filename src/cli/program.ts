/** Every command and flag. Each command has a file of its name, which is loaded only when it runs. */
import { existsSync } from 'node:fs';
import { Argument, Command, CommanderError, Option } from 'commander';
import { DEFAULT_CONFIG } from '../config/places.js';
import { MANIFEST } from '../foundation/manifest.js';
import { EXIT } from './output.js';

const CONFIG = ['-c, --config <file>', 'the configuration file'] as const;
const YES = '-y, --yes';
const JSON_OUTPUT = ['--json', 'print JSON'] as const;
const AS = ['--as <role>', 'the role of the gateway: visited or hlr'] as const;
const SHOW_KEYS = ['--show-keys', 'do not mask keys and expected responses'] as const;

type CommandFile = { default(...values: unknown[]): Promise<number> };

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const EXIT_CODES =
  'Exit codes: 0 success; 1 the check or request failed; 2 wrong usage, configuration or input; 75 an address to listen on is busy.';

function configOption(isRequired = true): Option {
  const option = new Option(CONFIG[0], `${CONFIG[1]}, if it is not ${DEFAULT_CONFIG}`);
  if (existsSync(DEFAULT_CONFIG)) option.default(DEFAULT_CONFIG, 'that file');
  return option.makeOptionMandatory(isRequired);
}

/** For help and completion. The command checks the word itself, in any letter case. */
function oneOf(name: string, description: string, argChoices: string[]): Argument {
  return Object.assign(new Argument(name, description), { argChoices });
}

function withCapture(command: Command): Command {
  return command
    .option('--pcap <file>', 'write both sides to a capture')
    .option('--pcap-limit <megabytes>', 'stop the capture at this size', '100')
    .option(...SHOW_KEYS);
}

function withLayers(command: Command): Command {
  return command
    .option(
      '--layer <layer>',
      'where hex starts: ethernet, sll, ip, sctp, m3ua, m2pa, m2ua, sua, mtp2, mtp3, sccp, tcap, component, argument, result, ipa, gsup or smpp',
    )
    .option(
      '--variant <variant>',
      'layout of MTP3 and SCCP: itu, ansi, itu-24 or japan (default: told from each message)',
    );
}

/** The manual page and the shell's completion are made of it too. */
export function defineProgram(ended: (exitCode: number) => void = () => undefined): Command {
  const { version, description } = MANIFEST;
  const program = new Command('gsup-map').description(description).version(version).exitOverride();
  program.addHelpText('after', `\n${EXIT_CODES}`);

  const command = (usage: string, summary: string): Command => {
    const added = program.command(usage).description(summary);
    return added.action(async (...values: unknown[]) => {
      const file = (await import(`./${added.name()}.js`)) as CommandFile;
      ended(await file.default(...values));
    });
  };

  withCapture(
    command('run', 'run the gateway')
      .addOption(configOption())
      .option('--log-level <level>', 'debug, info, warn or error; overrides log.level'),
  );

  withCapture(
    command('demo', 'show one attach through the gateway to a simulated HLR')
      .option('--stay', 'then keep serving GSUP on 127.0.0.1:4222, for a real osmo-sgsn')
      .addOption(new Option('--abroad', 'show an own subscriber at a partner').conflicts('stay')),
  );

  command('check', 'check a configuration and its tables').addOption(configOption());

  command('reload', 'make a running gateway read its configuration again').addOption(
    configOption(),
  );

  command('mappings [table]', 'print the tables in force')
    .addOption(configOption(false))
    .option('--hlr <name>', "with that HLR's overrides")
    .option(
      '--names',
      'print the names that a table may use; or those of one table or MAP operation',
    )
    .option(...JSON_OUTPUT);

  command(
    'status [subscriber]',
    'ask a running gateway for its state, or for one subscriber by IMSI or MSISDN',
  )
    .addOption(configOption(false))
    .addOption(
      new Option(
        '--admin <address>',
        'ask this admin port; with no configuration file, 127.0.0.1:9422 is asked',
      ).conflicts('config'),
    )
    .option(...JSON_OUTPUT);

  command('subscribers', 'list the subscribers of a running gateway')
    .addOption(configOption())
    .option('--node <name>', 'only those at this node or partner')
    .option('--hlr <name>', 'only those of this HLR')
    .option('--state <state>', 'only those that are registered, unconfirmed or cancelled')
    .option('--json', 'print a line of JSON for each');

  command('history [subscriber]', 'show what has happened, to everybody or to one IMSI or MSISDN')
    .addOption(configOption())
    .option('--since <time>', 'from this day or time in UTC, as in 2027-01-31, yesterday or 2h')
    .option('--until <time>', 'up to this time, or to the end of this day')
    .option('--partner <name>', 'only at this partner, or of this HLR')
    .option('--summary', 'count the subscribers, messages and calls of each partner and day')
    .option('--json', 'print a line of JSON for each')
    .addOption(new Option('--csv', 'print for a spreadsheet').conflicts('json'));

  command('messages', 'list, send or delete the short messages in the service centre')
    .addArgument(
      oneOf('[what]', '"send", "delete", or the IMSI or number to list', ['send', 'delete']),
    )
    .argument('[values...]', 'the recipient and the text to send, or the ids to delete')
    .addOption(configOption())
    .option('--show-text', 'list the texts too')
    .option('--from <sender>', "send from this number or name (default: the centre's number)")
    .option('--json', 'print a line of JSON for each');
  command(
    'cancel <subscribers...>',
    'detach subscribers, by IMSI or MSISDN, and tell the HLR; "-" is a list on standard input',
  )
    .addOption(configOption())
    .option(YES, 'do not ask first');

  command('reset <partner>', "ask a partner's nodes to register your subscribers again")
    .addOption(configOption())
    .option(
      '--vlr <number>',
      'only this VLR, which the register need not know; repeat for more',
      collect,
    )
    .option('--sgsn <number>', 'the same for an SGSN', collect)
    .option('--point-code <code>', 'the way to those nodes, if home.pointCode is not set')
    .option(YES, 'do not ask first');

  withCapture(
    command(
      'trace <subscriber>',
      'show the live traffic of one IMSI or MSISDN, or of all IMSIs that start so, until interrupted',
    ).addOption(configOption()),
  );

  withCapture(
    command('probe', 'run one procedure against a live HLR, or survey what it supports')
      .addArgument(oneOf('<procedure>', 'what to ask', ['auth', 'attach', 'purge', 'survey']))
      .argument('<imsi>', 'a subscriber of that HLR')
      .addOption(configOption())
      .option('--node <name>', 'the node to speak for (default: the first)')
      .option(YES, "do not ask before changing the HLR's record, or overriding another gateway"),
  );

  command(
    'backup <file>',
    'save the register, whether the gateway is running or not; "-" is standard output',
  ).addOption(configOption());

  command(
    'restore <file>',
    'replace the register of a stopped gateway with a backup; "-" is standard input',
  )
    .addOption(configOption())
    .option(
      '--rename-node <old=new>',
      "give a node's subscribers to another name; repeat for more",
      collect,
    )
    .option('--assume-stopped', 'go on although Redis does not tell whether a gateway has it open')
    .option(YES, 'do not ask before replacing a register that has entries');

  withLayers(
    command(
      'decode [files...]',
      'print the dialogues of captures, folders of them, or pasted octets; "-" is standard input',
    )
      .option('--hex <hex>', 'decode this in place of a file')
      .option('--imsi <digits>', 'only the dialogues of subscribers whose IMSI starts so')
      .option('--msisdn <digits>', 'only the dialogues of subscribers whose number starts so')
      .option(
        '--operation <name>',
        'only dialogues with this operation, by name or code; also names a bare parameter',
      )
      .option(
        '--summary',
        'print counts, versions, errors and answer times for each peer and operation',
      )
      .option('--json', 'print a line of JSON for each message, or each row of the summary')
      .option(...SHOW_KEYS),
  );

  withLayers(
    command(
      'replay <files...>',
      "play a capture's network against the gateway, and report what the gateway makes of it",
    )
      .option(AS[0], `${AS[1]} (default: by each subscriber's route)`)
      .option(CONFIG[0], 'hold the capture against this configuration; none is taken by default')
      .option('--json', 'print the report as JSON')
      .option('--junit [file]', 'write the report as JUnit XML (default: standard output)')
      .option('--html [file]', 'write the report as one web page (default: standard output)')
      .option('--record <file>', 'save what the node gets, as expectations')
      .option('--expect <file>', 'fail where the node gets something else')
      .option(...SHOW_KEYS),
  );

  withLayers(
    command('init', 'print a configuration to start from')
      .option('--from <captures...>', 'take its values from these captures, or folders of them')
      .option(AS[0], `${AS[1]} (default: visited)`),
  );

  command(
    'simulate-hlr',
    'run a simulated HLR and partner network; it takes commands on standard input',
  )
    .option('--subscribers <file>', "its subscribers (default: the demo's one)")
    .option(
      '--local <address>',
      'its own address; repeat for multi-homing (default: listen on 127.0.0.1:2905)',
      collect,
    )
    .option(
      '--remote <address>',
      'connect to this STP, in place of listening; repeat for multi-homing',
      collect,
    )
    .option(
      '--allow <address>',
      'when listening, who may connect; repeat for more (default: loopback)',
      collect,
    )
    .option('--transport <transport>', 'tcp or sctp', 'tcp')
    .option('--routing-context <number>', 'the routing context at the STP')
    .option('--register-routing-key', 'register its point code at the STP')
    .option('--point-code <code>', 'its point code', '186')
    .option('--variant <variant>', 'itu, ansi, itu-24 or japan', 'itu')
    .option('--number <digits>', 'its HLR number and global title', '447700900001')
    .option('--partner-prefix <digits>', "how its other nodes' numbers begin", '61491570')
    .option('--home-point-code <code>', "the gateway's point code", '185')
    .option('--home-number <digits>', "the gateway's home.number", '447700900500')
    .option('--home-centre <digits>', "the gateway's smsc.number", '447700900501')
    .option(
      '--quirk <name>',
      'play an oddity of real HLRs; repeat for more; "list" names them',
      collect,
    )
    .option('--log-level <level>', 'debug, info, warn or error', 'info');

  return program;
}

export async function runProgram(argv: string[]): Promise<number> {
  let exitCode: number = EXIT.success;
  try {
    await defineProgram((code) => (exitCode = code)).parseAsync(argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return error.exitCode === 0 ? EXIT.success : EXIT.badInput;
  }
  return exitCode;
}
