/** The fields that the network sent and that no row of a table reads. */
import { decodeApn } from '../foundation/apn.js';
import { printable } from '../foundation/text.js';
import type { PdpInfo } from '../gsup/elements.js';
import { isHomeFlow } from '../mapping/home-vocabulary.js';
import type { TableVersion } from '../mapping/table.js';
import type { Tables } from '../mapping/tables.js';
import type { TracedComponent } from '../trace/dialogues/components.js';
import type { TracedTcap } from '../trace/dialogues/dialogue.js';
import { formatPath, walk } from '../trace/dialogues/walk.js';
import { berTree } from '../trace/views/ber-tree.js';
import { present, type Words } from '../trace/views/values.js';
import type { Covered } from './roles.js';

export interface Loss {
  readonly frame: number;
  readonly operation: string;
  readonly field: string;
  readonly value?: string;
  readonly words?: string;
  /** Whether the HLR is told that this is not supported. */
  readonly declared: boolean;
}

export function lossesIn(
  messages: readonly TracedTcap[],
  roles: Covered,
  tables: Tables,
  showKeys: boolean,
): Loss[] {
  const { table, version, nodeSide } = roles;
  // A session passes its operations whole.
  if (!version.operation) return [];
  const isHome = isHomeFlow(table.source.flow);

  function versionFor({ type, operation }: TracedComponent): TableVersion | undefined {
    if (!operation) return undefined;
    if (isHome) return tables.forHlr(version.context, operation)?.version;
    if (type !== 'invoke')
      return nodeSide === 0 && version.operation === operation ? version : undefined;
    if (nodeSide === 0) return tables.forNestedInsert(table.role, operation)?.version;
    return tables.forMap(table.role, version.context, operation)?.version;
  }

  return messages.flatMap(({ frame, components }) =>
    components.flatMap((component) => {
      // What a partner's node says of our inserts is no request, and the flow reads it without a table.
      const isRead = component.type === 'invoke' || !isHome;
      if (component.type === 'returnError' || !component.parameter || !isRead) return [];
      const operation = component.name ?? `operation ${component.opcode ?? ''}`;
      const losses = lossesOf(component, versionFor(component), showKeys);
      return losses.map((loss) => ({ frame, operation, ...loss }));
    }),
  );
}

type FieldLoss = Omit<Loss, 'frame' | 'operation'>;

function lossesOf(
  { type, typed, isSensitive }: TracedComponent,
  version: TableVersion | undefined,
  showKeys: boolean,
): FieldLoss[] {
  if (!typed || !version) return [{ field: 'the whole parameter', declared: type === 'invoke' }];
  const translation = type === 'invoke' ? version.request : version.result;
  const masking = { showKeys, isSensitive };
  const words: Words = {};
  present(typed.value, typed.codec.shape, { ...masking, words });
  // The losses are kept by field, so that a field that is declared as a whole is listed once.
  const losses = new Map<string, FieldLoss>();

  walk(typed.value, typed.codec.shape, (value, shape, path) => {
    const names = path.filter((step) => typeof step === 'string');
    if (shape && translation.reads('map', names)) return;
    const [top] = names;
    const declared =
      type === 'invoke' && version.result.pathsOn('request').some(([first]) => first === top);
    if (declared) {
      const field = top ?? '';
      losses.set(field, { field, declared });
    } else if (shape) {
      const shown = present(value, shape, masking);
      const field = formatPath(path);
      const text = typeof shown === 'string' ? shown : JSON.stringify(shown);
      losses.set(field, {
        field,
        value: shown === true ? undefined : text,
        words: words[field],
        declared,
      });
    } else {
      const { tag } = berTree(value as Buffer, masking);
      const field = `${formatPath(path)} ${tag}`.trim();
      losses.set(field, { field, declared });
    }
  });

  const leftOut = translation.apply({ map: typed.value }).leftOut as PdpInfo[];
  const contexts = leftOut.map(({ pdpContextId = 0, apn }) => ({
    field: `PDP context ${pdpContextId}`,
    value: apn && printable(decodeApn(apn)),
    declared: false,
  }));
  return [...losses.values(), ...contexts];
}
