/** Finds the protocol layer at which a packet starts, by trying to decode it at each layer. */
import { ifReadable } from '../../foundation/errors.js';
import { decodeGsup } from '../../gsup/codec.js';
import { procedureOf } from '../../gsup/message-types.js';
import { startsAsSmpp } from '../../smpp/codec.js';
import { decodeTcap, tcapTypeOf } from '../../ss7/tcap/message.js';
import { readBare } from '../dialogues/components.js';
import { readSmpp } from '../dialogues/smpp.js';
import { Dissector, type Recognise, type TraceOptions } from '../layers/dissector.js';
import { type Layer, LAYERS, type Signal } from '../layers/signal.js';

/** The layers are tried in this order. M3UA stands for all adaptation layers, whose headers tell them apart. */
const CANDIDATES = LAYERS.filter((layer) => !/m2pa|m2ua|sua|argument|result/.test(layer)).flatMap(
  (layer): Layer[] => (layer === 'component' ? [layer, 'parameter'] : [layer]),
);

/**
 * The first ALWAYS_TRIED packets are always decoded. After that, a packet is skipped if MAX_FAILURES packets
 * with the same first octet have failed. A success raises the limit for that octet to ALWAYS_TRIED.
 */
const ALWAYS_TRIED = 256;
const MAX_FAILURES = 8;

function isValid(signal: Signal): boolean {
  const { data } = signal;
  switch (signal.protocol) {
    case 'tcap':
      return !signal.mistake && !!ifReadable(() => decodeTcap(data));
    case 'gsup': {
      const message = ifReadable(() => decodeGsup(data));
      return !!message && !!procedureOf(message.type) && /^\d{5,15}$/.test(message.imsi);
    }
    case 'map': {
      const { type, typed } = readBare(signal);
      return signal.part === 'component' ? type !== 'malformed' : typed !== undefined;
    }
    case 'sccp':
      return tcapTypeOf(data) !== undefined;
    case 'm3ua':
      return data.readUInt32BE(4) === data.length;
    case 'smpp':
      return startsAsSmpp(data) && !readSmpp(data).mistake;
    case 'scmg':
      return true;
  }
}

/**
 * Returns a function that dissects a packet from `layer`, and returns the total length of the valid messages
 * that the packet completes.
 */
function trial(layer: Layer, { variant, operation }: TraceOptions): (data: Buffer) => number {
  let octets = 0;
  const count = (signal: Signal): number => (octets += isValid(signal) ? signal.data.length : 0);
  const dissector = new Dissector(count, { variant, operation });
  return (data) => {
    octets = 0;
    dissector.frame({ frame: 0 }, { layer, data });
    return octets;
  };
}

/**
 * Returns a function that finds the layer of each packet in a sequence. A packet that decodes at no layer
 * gets the layer of the previous one.
 */
export function recogniser(options: TraceOptions, layers = CANDIDATES): Recognise {
  let last: Layer | undefined;
  return (data) => {
    const isAt = (layer: Layer): boolean => trial(layer, options)(data) > 0;
    if (!last || !isAt(last)) last = layers.find(isAt) ?? last;
    return last;
  };
}

export interface PacketSplit {
  readonly packets: Buffer[];
  /** The layers at which at least one of the packets starts, the likeliest first. */
  readonly layers: Layer[];
  /** Whether the packets were found in other text, so that some of them may be unrelated numbers. */
  readonly isFromProse?: boolean;
}

/** `octets` counts the octets that were decoded without an error. */
type Scored = PacketSplit & { readonly octets: number };

function score(packets: Buffer[], layers: readonly Layer[], options: TraceOptions): Scored {
  const trials = layers.map((layer) => ({ layer, take: trial(layer, options), octets: 0 }));
  const credit = new Int32Array(256).fill(MAX_FAILURES);
  packets.forEach((data, index) => {
    const [first = 0] = data;
    const left = credit[first] ?? 0;
    if (index >= ALWAYS_TRIED && left <= 0) return;
    credit[first] = left - 1;
    for (const one of trials) {
      const octets = one.take(data);
      if (octets === 0) continue;
      one.octets += octets;
      credit[first] = ALWAYS_TRIED;
      if (one !== trials[0]) trials.sort((a, b) => b.octets - a.octets);
      break;
    }
  });
  const found = trials.filter(({ octets }) => octets > 0).map(({ layer }) => layer);
  return { packets, layers: found, octets: trials.reduce((sum, { octets }) => sum + octets, 0) };
}

/**
 * Of the ways to split a text into packets, returns the first that decodes the most octets, or undefined if
 * none decodes any.
 */
export function bestSplit(
  ways: Iterable<Buffer[]>,
  options: TraceOptions,
): PacketSplit | undefined {
  let best: Scored | undefined;
  for (const packets of ways) {
    const split = score(packets, options.layer ? [options.layer] : CANDIDATES, options);
    if (split.octets > (best?.octets ?? 0)) best = split;
  }
  return best;
}
