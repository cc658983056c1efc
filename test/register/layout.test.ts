/** The order of a record's declaration is its order on the disk. These are the octets of format 4. */
import { expect, it } from 'vitest';
import { HLR_RECORD } from '../../src/register/hlr-record.js';
import { decode, encode } from '../../src/register/layout.js';
import { MESSAGE, QUEUE } from '../../src/register/messages.js';
import { ENTRY, RESETS } from '../../src/register/records.js';
import { hex } from '../support/hex.js';

const node = { role: 'msc', partner: 'p', number: '1', pointCode: 2, lmsi: hex('03') };
const records = {
  entry: {
    confirmedAt: 1,
    hlr: 'h',
    servedBy: '2',
    rat: 'utran',
    owed: 'data',
    subscription: {
      msisdn: hex('03'),
      hlrNumber: hex('04'),
      chargingCharacteristics: hex('05'),
      pdpInfos: [{ pdpContextId: 6, pdpType: hex('07'), apn: hex('08'), qos: hex('09') }],
      barring: { odb: ['o'], speech: ['baoc'], sms: ['baic'], withheld: [], hasCamel: false },
      callServices: [
        { name: 'cfb', groups: [], number: hex('0a'), noReplyTime: 11, showsNumber: true },
      ],
    },
    mnrf: true,
    protocol: 'MAP',
    hlrNumber: '12',
    isPurged: true,
    laterUpdate: 'refused',
  },
  resets: [{ hlr: 'h', at: 1, hlrNumber: '2', imsiPrefixes: ['3'], routePrefix: '4' }],
  hlr: {
    serving: [
      {
        ...node,
        since: 4,
        title: '5',
        mscNumber: '6',
        apns: [hex('07')],
        msisdn: '8',
        unconfirmed: ['busy'],
        services: { busy: '9' },
      },
    ],
    cancellations: [{ ...node, type: 'update', since: 10 }],
    flags: ['mnrf'],
    centres: [{ address: hex('0b'), pointCode: 12, failedAlerts: 13 }],
    updatedAt: 14,
    msisdn: '15',
    withdrawn: ['sgsn'],
    absenceDiagnostic: 16,
    flaggedAt: 17,
  },
  queue: {
    first: 1,
    next: 2,
    parts: 3,
    triedAt: 4,
    dueAt: 5,
    reviewAt: 6,
    failures: 7,
    problem: 'p',
  },
  message: {
    id: 1,
    from: 'f',
    sender: { type: 2, value: '3' },
    recipient: { type: 4, value: '5' },
    number: '6',
    acceptedAt: 7,
    expiresAt: 8,
    reference: 9,
    reports: 'never',
    parts: [hex('0a')],
  },
};

const stored = {
  entry: hex(`9c01a168a132a5757472616ea46461746196c40103c40104c40105919506c40107c40108c40109c0
      9591a16f91a462616f6391a46261696390c29196a363666290c4010a0bc3c0c3c0a34d4150a23132
      c3a772656675736564`),
  resets: hex(`9196a16801a13291a133a134c0`),
  hlr: hex(`99919995a36d7363a170a13102c4010304a135a13691c40107c0a13891a4627573799192a4627573
      79a139919395a36d7363a170a13102c40103a67570646174650a91a46d6e72669193c4010b0c0d0e
      a2313591a47367736e1011`),
  queue: hex(`9801020304050607a170`),
  message: hex(`9c01a16602a13304a135a136070809a56e6576657291c4010a`),
};

it.each([
  ['entry', ENTRY],
  ['resets', RESETS],
  ['hlr', HLR_RECORD],
  ['queue', QUEUE],
  ['message', MESSAGE],
])('each field of the record "%s" keeps its place', (name, layout) => {
  expect(encode(layout, records[name])).toEqual(stored[name]);
  expect(decode(layout, stored[name])).toEqual(records[name]);
});
