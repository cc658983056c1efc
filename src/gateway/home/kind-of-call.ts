/** Tells speech from other calls, which no subscriber of OsmoHLR has (TS 29.002 §10.1.3, TS 29.007 §10.2.2). */
import type { HomeFacts } from '../../mapping/vocabulary.js';

export type KindOfCall = 'speech' | 'teleservice' | 'bearerService';

/** The teleservice codes that cover speech: all teleservices, all speech services, telephony and emergency calls. */
const SPEECH_TELESERVICES = [0x00, 0x10, 0x11, 0x12];

const BEARER_CAPABILITY = 0x04;
const HIGH_LAYER_COMPATIBILITY = 0x7d;

/** Q.931 §4.5.5 and §4.5.17. */
const ISDN = { speech: 0x00, audio: 0x10, facsimile: 0x04 };
/** TS 24.008 §10.5.4.5. */
const GSM: Partial<Record<number, KindOfCall>> = {
  0: 'speech',
  3: 'teleservice',
  7: 'teleservice',
};

/** A call of which nothing readable is said counts as speech, as an ordinary analogue call must. */
export function kindOfCall({ bearerService, teleservice, signalInfo }: HomeFacts): KindOfCall {
  if (bearerService) return 'bearerService';
  if (teleservice)
    return SPEECH_TELESERVICES.includes(teleservice[0] ?? 0) ? 'speech' : 'teleservice';
  if (!signalInfo) return 'speech';
  const { protocol, octets } = signalInfo;
  const [capability = 0, ...more] = elementIn(octets, BEARER_CAPABILITY) ?? [];
  if (protocol === 'gsm-0408') return GSM[capability & 0x07] ?? 'bearerService';
  if (protocol !== 'ets-300102-1' || (capability & 0x1f) === ISDN.speech) return 'speech';
  if ((capability & 0x1f) !== ISDN.audio) return 'bearerService';
  const highLayer = elementIn(octets, HIGH_LAYER_COMPATIBILITY)?.[1] ?? 0;
  if ((highLayer & 0x7f) === ISDN.facsimile) return 'teleservice';
  // The octets after the transfer mode and the layer 1 protocol describe a modem.
  return more.length > 2 ? 'bearerService' : 'speech';
}

/** Finds the contents of an information element. One whose first bit is set has only that octet. */
function elementIn(octets: Buffer, identifier: number): Buffer | undefined {
  for (let at = 0; at < octets.length;) {
    const [type = 0, length = 0] = octets.subarray(at, at + 2);
    if (type === identifier) return octets.subarray(at + 2, at + 2 + length);
    at += type & 0x80 ? 1 : 2 + length;
  }
  return undefined;
}
