import type { GsupMessage } from '../../gsup/codec.js';
import { kindOf, procedureOf, PROCEDURES } from '../../gsup/message-types.js';
import type { Dialect } from '../../mapping/dialects.js';

const QOS_WITHOUT_EXTENSIONS = 3;

/**
 * Converts a message from the classic dialect, which tables and the register use, to the recipient's dialect.
 */
export function inDialect(classic: GsupMessage, dialect: Dialect): GsupMessage {
  const { type, msisdn, pdpInfos } = classic;
  const isRequest = kindOf(type) === 'request';
  if (!msisdn && !pdpInfos && !isRequest) return classic;

  const message = { ...classic };
  if (msisdn && dialect.msisdn === 'length-prefixed') {
    message.msisdn = Buffer.from(msisdn);
    message.msisdn[0] = msisdn.length - 1;
  }
  if (pdpInfos && !dialect.qosStartsWithArp) {
    message.pdpInfos = pdpInfos.map((info) =>
      info.qos && info.qos.length > QOS_WITHOUT_EXTENSIONS
        ? { ...info, qos: info.qos.subarray(1) }
        : info,
    );
  }
  if (isRequest) {
    const procedure = procedureOf(type);
    const messageClass = procedure && PROCEDURES[procedure].messageClass;
    if (messageClass === 'subscriber') message.cnDomain = dialect.cnDomain;
    if (dialect.messageClass) message.messageClass = messageClass;
  }
  return message;
}
