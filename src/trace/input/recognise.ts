/** Tells by trial at which layer octets start. */
import { DecodeError, tryDecode } from '../../foundation/errors.js';
import { decodeGsup } from '../../gsup/codec.js';
import { procedureOf } from '../../gsup/message-types.js';
import { decodeTcap, tcapTypeOf } from '../../ss7/tcap/message.js';
import { readBare } from '../dialogues/components.js';
import { Dissector, type DissectorOptions } from '../layers/dissector.js';
import type { Layer } from '../layers/layer.js';
import type { Signal } from '../layers/signal.js';

/** M3UA stands for all adaptation layers, whose headers tell them apart. */
const CANDIDATES: readonly Layer[] = [
  'tcap',
  'm3ua',
  'sccp',
  'ipa',
  'component',
  'parameter',
  'gsup',
  'ethernet',
  'ip',
  'sll',
  'sctp',
  'mtp3',
  'mtp2',
];

/** After the first few packets, those are no longer tried that begin as many others did in vain. */
const ALWAYS_TRIED = 256;
const PATIENCE = 8;

function isSound(signal: Signal): boolean {
  const { data } = signal;
  switch (signal.protocol) {
    case 'tcap':
      return !signal.mistake && !(tryDecode(() => decodeTcap(data)) instanceof DecodeError);
    case 'gsup': {
      const message = tryDecode(() => decodeGsup(data));
      return (
        !(message instanceof DecodeError) &&
        !!procedureOf(message.type) &&
        /^\d{5,15}$/.test(message.imsi)
      );
    }
    case 'map': {
      const { type, typed } = readBare(signal);
      return signal.part === 'component' ? type !== 'malformed' : typed !== undefined;
    }
    case 'sccp':
      return tcapTypeOf(data) !== undefined;
    case 'm3ua':
      return data.readUInt32BE(4) === data.length;
    case 'scmg':
      return true;
  }
}

/** Gives the length of the sound messages that each packet completes, if it starts at this layer. */
function trial(layer: Layer, { variant, operation }: DissectorOptions): (data: Buffer) => number {
  let octets = 0;
  const dissector = new Dissector(
    (signal) => (octets += isSound(signal) ? signal.data.length : 0),
    {
      variant,
      operation,
    },
  );
  return (data) => {
    octets = 0;
    dissector.frame({ frame: 0 }, { layer, data });
    return octets;
  };
}

/** For one packet after another. One that says nothing by itself is taken to be like the last. */
export function recogniser(
  options: DissectorOptions,
  layers = CANDIDATES,
): (data: Buffer) => Layer | undefined {
  let last: Layer | undefined;
  return (data) => {
    const isAt = (layer: Layer): boolean => trial(layer, options)(data) > 0;
    if (!last || !isAt(last)) last = layers.find(isAt) ?? last;
    return last;
  };
}

export interface Cutting {
  readonly packets: Buffer[];
  /** Those at which some of the packets start, the likeliest first. */
  readonly layers: Layer[];
  /** Whether they were found among other text, so that some may be mere numbers. */
  readonly isFromProse?: boolean;
}

interface Weighed extends Cutting {
  /** In sound messages. */
  readonly octets: number;
}

function weigh(packets: Buffer[], layers: readonly Layer[], options: DissectorOptions): Weighed {
  const trials = layers.map((layer) => ({ layer, take: trial(layer, options), octets: 0 }));
  const credit = new Int32Array(256).fill(PATIENCE);
  let sum = 0;
  packets.forEach((data, index) => {
    const [first = 0] = data;
    const left = credit[first] ?? 0;
    if (index >= ALWAYS_TRIED && left <= 0) return;
    credit[first] = left - 1;
    for (const one of trials) {
      const octets = one.take(data);
      if (octets === 0) continue;
      one.octets += octets;
      sum += octets;
      credit[first] = ALWAYS_TRIED;
      if (one !== trials[0]) trials.sort((a, b) => b.octets - a.octets);
      break;
    }
  });
  const found = trials.filter(({ octets }) => octets > 0).map(({ layer }) => layer);
  return { packets, layers: found, octets: sum };
}

/** Of the ways to cut a text into packets, the first that explains the most of it, if any does. */
export function bestCutting(
  ways: Iterable<Buffer[]>,
  given: Layer | undefined,
  options: DissectorOptions,
): Cutting | undefined {
  let best: Weighed | undefined;
  for (const packets of ways) {
    const cutting = weigh(packets, given ? [given] : CANDIDATES, options);
    if (cutting.octets > (best?.octets ?? 0)) best = cutting;
  }
  return best;
}
