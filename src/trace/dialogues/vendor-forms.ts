import { checkIMEI } from '../../ss7/generated/MAP-Authentication.js';
import { elementsIn, wrapped } from './salvage.js';

const [INVOKE, SEQUENCE, PRIVATE_1] = [Buffer.of(0xa1), Buffer.of(0x30), Buffer.of(0xc1)];

/**
 * Huawei's nodes put the IMSI after the argument of checkIMEI or at its end, under the tag 0 that BER keeps for
 * itself. This gives the same invoke with the IMSI where Ericsson's nodes put it.
 */
export function withHuaweiImsi(octets: Buffer): Buffer | undefined {
  const contents = octets[0] === INVOKE[0] ? elementsIn(octets)[0]?.contents : undefined;
  const [invokeId, opcode, argument, next] = contents ? elementsIn(contents) : [];
  const inner = argument?.identifier.equals(SEQUENCE) ? elementsIn(argument.contents) : undefined;
  const imsi = next ?? inner?.pop();
  const isCheckImei = opcode?.contents.equals(Buffer.of(checkIMEI.code));
  if (!invokeId || !opcode || !isCheckImei || !argument || imsi?.whole[0] !== 0 || imsi.isCut)
    return undefined;
  const fields = (inner ?? [argument]).map(({ whole }) => whole);
  const joined = wrapped(SEQUENCE, [...fields, wrapped(PRIVATE_1, [imsi.contents])]);
  return wrapped(INVOKE, [invokeId.whole, opcode.whole, joined]);
}
