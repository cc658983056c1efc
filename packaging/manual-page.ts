import type { Command } from 'commander';
import { EXIT_CODES } from '../src/cli/program.js';
import { DEFAULT_CONFIG } from '../src/config/places.js';

const FILES = {
  [DEFAULT_CONFIG]: 'The configuration that commands take if it exists and no other is named.',
  '/var/lib/gsup-map': 'The register. Upgrading or removing the package keeps it.',
  '/run/gsup-map': 'The socket through which commands reach the running gateway. Root may open it.',
  '/usr/share/doc/gsup-map/docs': 'The manual. Begin with first-attach.md.',
};

const escaped = (text: string): string =>
  text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replace(/^[.']/, '\\&$&');

const sentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

const entry = (term: string, meaning: string): string[] => [
  '.TP',
  `\\fB${escaped(term)}\\fR`,
  escaped(meaning),
];

function sectionFor(command: Command): string[] {
  const help = command.createHelp();
  return [
    `.SS ${escaped(`${command.name()} ${command.usage()}`)}`,
    escaped(sentence(command.description())),
    ...help
      .visibleArguments(command)
      .flatMap((one) => entry(one.name(), help.argumentDescription(one))),
    ...command.options.flatMap(({ flags, description, defaultValue, long }) =>
      entry(
        flags,
        defaultValue && long !== '--config'
          ? `${description} (default: ${String(defaultValue)})`
          : description,
      ),
    ),
  ];
}

/** In roff. */
export function manualPage(program: Command): string {
  const lines = [
    `.TH GSUP\\-MAP 1 "" "gsup\\-map ${program.version() ?? ''}"`,
    '.SH NAME',
    'gsup\\-map \\- gateway between GSUP and MAP',
    '.SH SYNOPSIS',
    '\\fBgsup\\-map\\fR \\fIcommand\\fR [\\fIoptions\\fR]',
    '.SH DESCRIPTION',
    escaped(sentence(program.description())),
    '.SH COMMANDS',
    ...program.commands.flatMap(sectionFor),
    '.SH EXIT STATUS',
    escaped(EXIT_CODES),
    '.SH FILES',
    ...Object.entries(FILES).flatMap(([path, meaning]) => entry(path, meaning)),
  ];
  return `${lines.join('\n')}\n`;
}
