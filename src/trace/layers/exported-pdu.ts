/** What Wireshark's "Export PDUs to File" writes: tagged notes, then one protocol's message. */
import { DecodeError } from '../../foundation/errors.js';
import { type Layer, LAYERS, type Unwrapped } from './layer.js';

const TAGS = { end: 0, dissector: 12, heuristicDissector: 13, opc: 28, dpc: 29 };

/** These are the Wireshark dissectors whose names are no values of `--layer`. */
const DISSECTORS: Readonly<Partial<Record<string, Layer>>> = {
  eth: 'ethernet',
  eth_withoutfcs: 'ethernet',
  eth_maybefcs: 'ethernet',
  raw: 'ip',
  ipv6: 'ip',
  nflog: 'nflog',
  exported_pdu: 'exportedPdu',
  gsm_ipa: 'ipa',
};

export function layerOfDissector(name = ''): Layer {
  const renamed = Object.hasOwn(DISSECTORS, name) ? DISSECTORS[name] : undefined;
  return renamed ?? LAYERS.find((layer) => layer === name) ?? 'unstated';
}

export function exportedPdu(data: Buffer): Unwrapped {
  let name, opc, dpc;
  for (let at = 0, end; at + 4 <= data.length; at = end) {
    const tag = data.readUInt16BE(at);
    end = at + 4 + data.readUInt16BE(at + 2);
    const value = data.subarray(at + 4, end);
    if (tag === TAGS.end)
      return { layer: layerOfDissector(name), data: data.subarray(end), routing: { opc, dpc } };
    if (tag === TAGS.dissector || tag === TAGS.heuristicDissector)
      name = value.toString('latin1').replace(/\0[^]*/, '');
    if (tag === TAGS.opc && value.length >= 4) opc = value.readUInt32BE(0);
    if (tag === TAGS.dpc && value.length >= 4) dpc = value.readUInt32BE(0);
  }
  throw new DecodeError('the notes of an exported PDU are cut short');
}
