import { expect, it } from 'vitest';
import { systemClock } from '../../src/foundation/clock.js';
import { silentLog } from '../../src/foundation/log.js';
import { titleAddress } from '../../src/ss7/sccp/address-form.js';
import { VARIANTS } from '../../src/ss7/sccp/address.js';
import { encodeTcap } from '../../src/ss7/tcap/message.js';
import { Tcap } from '../../src/ss7/tcap/tcap.js';

it("a doubled Begin opens one dialogue, although another peer's Begin has had its id meanwhile", () => {
  let user;
  const limits = { maxOutgoing: 9, maxIncoming: 9 };
  const tcap = new Tcap(
    { bind: (one) => (user = one) },
    { clock: systemClock, log: silentLog, ...limits },
  );
  const senders = [];
  tcap.listen(({ path }) => senders.push(path.remote.globalTitle.digits));
  const begin = encodeTcap({ type: 'begin', otid: Buffer.of(1) });
  for (const digits of ['4911', '4922', '4911'])
    user.unitdata({ remote: titleAddress(VARIANTS.itu, 7, digits, 'e164') }, begin);
  expect(senders).toEqual(['4911', '4922']);
});
