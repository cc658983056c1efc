import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** What each folder of src/ may import, besides itself and foundation/. */
const protocols = ['asn1', 'socket', 'gsup', 'ss7', 'sms', 'smpp'];
const core = [...protocols, 'files', 'mapping', 'register', 'config', 'gateway'];
const mayImport = {
  foundation: [],
  socket: [],
  files: [],
  asn1: [],
  register: [],
  sms: [],
  smpp: ['socket', 'sms'],
  gsup: ['socket'],
  ss7: ['asn1', 'socket'],
  mapping: ['asn1', 'files', 'gsup', 'ss7'],
  config: [...protocols, 'files', 'mapping', 'register'],
  gateway: [...protocols, 'mapping', 'register', 'config'],
  simulator: [...protocols, 'files'],
  trace: [...protocols, 'files'],
  replay: [...core, 'simulator', 'trace'],
  history: core,
  operator: [...core, 'simulator', 'trace', 'history'],
  daemon: [...core, 'operator', 'history'],
  cli: [...core, 'history', 'simulator', 'trace', 'replay', 'operator', 'daemon'],
};

/** From the bottom up. No layer knows one above it. */
const ss7Layers = ['transport', 'm3ua', 'sccp', 'tcap', 'map'];

/** What each folder of src/gateway/ may import from its siblings. None knows the wiring above it. */
const gatewayFolders = {
  nodes: [],
  dialogues: [],
  subscribers: ['nodes', 'dialogues'],
  service: ['nodes', 'dialogues', 'subscribers'],
  visited: ['nodes', 'dialogues', 'subscribers', 'service'],
  relay: ['nodes', 'dialogues', 'subscribers', 'service'],
  home: ['nodes', 'dialogues', 'subscribers', 'service'],
  smsc: ['nodes', 'dialogues', 'subscribers', 'service'],
};

function restrictImports(path, forbidden, ...more) {
  const regex = `^(\\.\\./)+(${forbidden.join('|')})/`;
  const message = `${path} may not import this: see docs/development/architecture.md.`;
  const patterns = [regex, '/gateway/relay/', ...more].map((regex) => ({ regex, message }));
  return {
    files: [`${path}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

const forbiddenTo = (folder) =>
  Object.keys(mayImport).filter(
    (other) => ![folder, 'foundation', ...mayImport[folder]].includes(other),
  );

export default defineConfig(
  { ignores: ['dist', 'build', 'src/ss7/generated'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['src/**', 'packaging/asn1-compiler/**'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
    },
  },
  Object.keys(mayImport).map((folder) => restrictImports(`src/${folder}`, forbiddenTo(folder))),
  ss7Layers.map((layer, index) =>
    restrictImports(`src/ss7/${layer}`, [...forbiddenTo('ss7'), ...ss7Layers.slice(index + 1)]),
  ),
  Object.entries(gatewayFolders).map(([folder, siblings]) =>
    restrictImports(
      `src/gateway/${folder}`,
      forbiddenTo('gateway'),
      `^\\.\\./(?!(${['\\.\\.', ...siblings].join('|')})/)`,
      '^(\\.\\./)+gateway/',
      ...(['subscribers', 'home', 'smsc'].includes(folder) ? [] : ['/register/register\\.js$']),
    ),
  ),
);
