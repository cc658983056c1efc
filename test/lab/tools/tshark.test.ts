/** tshark reads every kind of message that we send, and finds the values that were meant. */
import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { errorFor } from '../../../src/gsup/codec.js';
import { ussd } from '../../../src/simulator/other-services.js';
import { unstructuredSS_Notify } from '../../../src/ss7/generated/MAP-Supplementary.js';
import { encodeM3ua } from '../../../src/ss7/m3ua/codec.js';
import { encodeSccp } from '../../../src/ss7/sccp/codec.js';
import { activateTraceMode } from '../../../src/ss7/generated/MAP-Tracing.js';
import { encodeApn } from '../../../src/foundation/apn.js';
import { CENTRE, homeNetwork, MSISDN } from '../../gateway/home/network.js';
import { ADDRESS_FORMS } from '../../support/address-forms.js';
import { folderWith } from '../../support/files.js';
import { hex } from '../../support/hex.js';
import {
  accepted,
  attach,
  cancel,
  HLR_NUMBER,
  IMSI,
  insert,
  invoke,
  number,
} from '../../support/map.js';
import { deliver } from '../../support/short-messages.js';
import {
  authenticateAndUpdate,
  capture,
  everyMscProcedure,
  everySgsnProcedure,
  MSC_CONFIG,
} from '../../support/traffic.js';

/** The full dissection of each frame. */
function dissect({ pcap, filter = 'frame' }, ...preferences) {
  const flags = [
    '-r',
    `${folderWith({ 'x.pcap': pcap })}/x.pcap`,
    '-V',
    '-Y',
    filter,
    ...preferences.flatMap((one) => ['-o', one]),
  ];
  const text = execFileSync('tshark', flags, { encoding: 'utf8', stdio: 'pipe', maxBuffer: 1e8 });
  const frames = text.split(/^(?=Frame \d+:)/m);
  // tshark 4.0 throws on GSUP's two flag IEs, whose length is rightly 0, and reads no further.
  const isFlagBug = (frame) =>
    /Length: 0\n *\[Expert Info \(Error\/Malformed\): Trying to fetch an unsigned integer with length 0/.test(
      frame,
    );
  expect(
    frames.filter(
      (frame) => /Malformed|BER Error|Expert Info \((Warn|Error)/.test(frame) && !isFlagBug(frame),
    ),
  ).toEqual([]);
  return frames;
}

function expectFrames(frames, wanted) {
  const missing = wanted.filter(
    (texts) => !frames.some((frame) => texts.every((text) => frame.includes(text))),
  );
  expect(missing).toEqual([]);
}

const FROM_US = 'OPC: 185';
const WHO = `IMSI: ${IMSI}`;

describe('addresses', () => {
  const FIELDS = {
    routeOn: 'ri',
    indicator: 'gti',
    translationType: 'tt',
    numberingPlan: 'np',
    natureOfAddress: 'nai',
    pointCode: 'pc',
    ssn: 'ssn',
    digits: 'digits',
  };

  it.each(ADDRESS_FORMS)('with $name', async ({ hlr, ...addresses }) => {
    const { pcap } = await capture((rig) => rig.send('SendAuthInfo'), { config: { hlr } });
    dissect({ pcap, filter: 'sccp' });
    for (const side of ['called', 'calling']) {
      const fields = Object.values(FIELDS).flatMap((field) => ['-e', `sccp.${side}.${field}`]);
      const flags = [
        '-r',
        `${folderWith({ 'x.pcap': pcap })}/x.pcap`,
        '-Y',
        'tcap.begin_element',
        '-T',
        'fields',
        ...fields,
      ];
      const values = execFileSync('tshark', flags, { encoding: 'utf8', stdio: 'pipe' })
        .replace('\n', '')
        .split('\t');
      const read = values.map((value) => (value.startsWith('0x') ? String(Number(value)) : value));
      const { routeOn, indicator = 0, ...rest } = addresses[side];
      const meant = { ...rest, indicator, routeOn: Number(routeOn === 'ssn') };
      expect(read).toEqual(Object.keys(FIELDS).map((key) => String(meant[key] ?? '')));
    }
  });
});

it('the registration of a routing key', async () => {
  const link = { name: 'stp', transport: 'tcp', remote: '127.0.0.1', registerRoutingKey: true };
  const links = [{ ...link, routingContext: 7, trafficMode: 'override', networkAppearance: 3 }];
  const { pcap } = await capture(() => undefined, { config: { ss7: { links } } });
  expectFrames(dissect({ pcap, filter: 'm3ua.message_class == 9' }), [
    [
      'Registration request (REG_REQ)',
      'Local routing key identifier: 1',
      'Routing context: 7',
      'Over-ride (1)',
      'Destination point code: 185',
      'Network appearance: 3',
    ],
  ]);
});

it('the SGSN role', async () => {
  expectFrames(dissect(await capture(everySgsnProcedure)), [
    ['ASP up (ASPUP)'],
    ['ASP active (ASPAC)'],
    ['IDENTITY REQUEST'],
    [
      FROM_US,
      'infoRetrievalContext-v3',
      WHO,
      'numberOfRequestedVectors: 5',
      'requestingNodeType: sgsn',
      'Called Party Digits: 447700000000001',
      'ISDN/mobile',
      'Calling Party Digits: 447700900100',
      '(149)',
    ],
    [
      FROM_US,
      'numberOfRequestedVectors: 1',
      `auts: ${'a5'.repeat(14)}`,
      `rand: ${'5a'.repeat(16)}`,
    ],
    [
      FROM_US,
      'updateGprsLocation (23)',
      WHO,
      'sgsn-Number: 91447700091000',
      'GSN-Address IPv4: 192.0.2.10',
      'gprsEnhancementsSupportIndicator',
      'usedRAT-Type: geran',
    ],
    [
      FROM_US,
      'authenticationFailureReport (15)',
      'failureCause: wrongUserResponse',
      'sgsn-Number: 91447700091000',
    ],
    [FROM_US, 'continue', 'subscriberDataMngtContext-v3', 'result: accepted', 'returnResultLast'],
    [FROM_US, 'end', 'locationCancellationContext-v3', 'returnResultLast'],
    [
      FROM_US,
      'provideSubscriberInfo (70)',
      'locationInformationGPRS',
      'sgsn-Number: 91447700091000',
      'ps-AttachedReachableForPaging',
    ],
    [FROM_US, 'purgeMS (67)', WHO, 'sgsn-Number: 91447700091000'],
    ['Message Type: SendAuthInfo Result', WHO, 'AUTN', 'Kc: 0000000000000000'],
    ['Message Type: SendAuthInfo Error', 'Cause: 0x08'],
    [
      'Message Type: UpdateLocation Result',
      'E.164 number (MSISDN): 447700900123',
      'Payload: 91447700090010',
    ],
    ['Message Type: InsertSubscriberData Request', WHO],
    ['Message Type: LocationCancel Request', 'Cancel Type: Withdraw'],
    ['Message Type: PurgeMS Result'],
  ]);
});

describe('the MSC role', () => {
  const common = [
    [
      FROM_US,
      'updateLocation (2)',
      WHO,
      'msc-Number: 91447700092000',
      'vlr-Number: 91447700092000',
      'VLR (Visitor Location Register) (7)',
    ],
    [FROM_US, 'checkIMEI (43)', '352099001761480'],
    [
      FROM_US,
      'serviceCentreAddressDA: 91447700090020',
      'msisdn: 91447700091032',
      'SMS-SUBMIT',
      'TP-DA Digits: 4912345',
    ],
    [FROM_US, 'readyForSM (66)', 'alertReason: memoryAvailable'],
    [
      FROM_US,
      'processUnstructuredSS-Request (59)',
      'USSD String: *101#',
      'destinationReference: 9600010100000000f1',
      'originationReference: 91447700092000',
    ],
    [FROM_US, 'returnResultLast', 'unstructuredSS-Request (60)', 'USSD String: 2'],
    [FROM_US, 'interrogateSS (14)', 'cfu'],
    [FROM_US, 'provideRoamingNumber (4)', '447700900500'],
    [FROM_US, 'provideSubscriberInfo (70)', 'vlr-number: 91447700092000', 'assumedIdle'],
    [FROM_US, 'restoreData (57)', WHO],
    ['insertSubscriberData (7)', 'callBarringInfo', 'boic', 'A bit: Active'],
    [FROM_US, 'purgeMS (67)', '91447700092000'],
    ['Message Type: MT-forwardSM Request', 'SMS text: Hello', '447700900001'],
    ['Message Type: MO-forwardSM Result', 'SM-RP-MR (Message Reference): 0x01'],
    ['Message Type: Ready for SM Result'],
    ['Message Type: Check IMEI Result', 'IMEI Check Result: NACK'],
    ['Session State: END', 'USSD String: You chose 2'],
    ['Session State: BEGIN', 'USSD String: Welcome'],
  ];

  it('in version 3', async () => {
    expectFrames(dissect(await capture(everyMscProcedure, { config: MSC_CONFIG })), [
      ...common,
      [FROM_US, 'requestingNodeType: vlr'],
      [FROM_US, 'shortMsgMO-RelayContext-v3', WHO],
    ]);
  });

  it('in version 2', async () => {
    const frames = dissect(
      await capture(everyMscProcedure, {
        config: MSC_CONFIG,
        simulator: { quirks: ['version-2'] },
      }),
    );
    expectFrames(frames, [
      ...common,
      [FROM_US, 'infoRetrievalContext-v2', WHO],
      [FROM_US, 'networkLocUpContext-v2', WHO],
      [FROM_US, 'msPurgingContext-v2', WHO],
    ]);
  });
});

it('version 1, and further rounds of vectors', async () => {
  const withQuirk = async (quirk) =>
    dissect(await capture(authenticateAndUpdate, { simulator: { quirks: [quirk] } }));
  expectFrames(await withQuirk('version-1'), [[FROM_US, 'sendParameters (9)']]);
  expectFrames(await withQuirk('vectors-in-rounds'), [
    [
      FROM_US,
      'continue',
      'invokeID: 3',
      'sendAuthenticationInfo (56)',
      'Called Party Digits: 447700900001',
    ],
  ]);
});

it.each([
  [{ hlr: { sccpMessage: 'xudt' } }, 'itu', ['Extended Unitdata (0x11)', 'Hop Counter: 0x0f']],
  [{ hlr: { sccpMessage: 'ludt' } }, 'itu', ['Long Unitdata (0x13)']],
  [{ hlr: { e214Prefix: undefined } }, 'itu', ['Route on SSN', 'PC: 186', 'PC: 185']],
  [
    { ss7: { variant: 'ansi', pointCode: '1-2-3' }, hlr: { e214Prefix: undefined } },
    'ansi',
    ['Route on SSN', '1-2-3', 'Address coded to National standard'],
  ],
  [
    {
      ss7: { variant: 'ansi', pointCode: '1-2-3' },
      hlr: { e214Prefix: undefined, routeOnImsi: true },
    },
    'ansi',
    ['Translation Type: 0x09', `Called Party Digits: ${IMSI}0`, 'Translation Type: 0x0a'],
  ],
])('SCCP with %j', async (config, variant, texts) => {
  const frames = dissect(
    await capture(authenticateAndUpdate, { config, variant }),
    `mtp3.standard:${variant.toUpperCase()}`,
  );
  expectFrames(frames, [['updateGprsLocation (23)', WHO, ...texts]]);
});

it('failure reports, an alert, version 1 and a refused reference', async () => {
  const script = async (rig) => {
    await attach(rig);
    const sms = { 'sm-RP-UI': hex('040c9144770009406500006201512100000002e834') };
    rig.node.respond = (request) => errorFor(request, { cause: 17 });
    await deliver(rig, 1, sms);
    rig.node.respond = (request) => errorFor(request, { smRpCause: 22, smRpUi: hex('00d300') });
    await deliver(rig, 3, sms);
    await rig.peer.open(['networkUnstructuredSs', 2], [invoke(unstructuredSS_Notify, ussd('Hi'))], {
      to: 'vlr',
    });
  };
  // tshark 4.0 takes the phone's report in a GSUP error for a short message, and finds it too short.
  const { pcap } = await capture(script, { config: MSC_CONFIG, simulator: false });
  expectFrames(dissect({ pcap, filter: 'm3ua' }), [
    [FROM_US, 'absentSubscriber (27)'],
    [FROM_US, 'memoryCapacityExceeded', 'diagnosticInfo: 00d300'],
    [FROM_US, 'readyForSM (66)', WHO, 'alertReason: ms-Present'],
    [FROM_US, 'reject-permanent', 'map-refuse', 'invalidDestinationReference'],
  ]);
});

it('refusals, errors and management', async () => {
  const script = async (rig) => {
    const { peer } = rig;
    await rig.send('UpdateLocation');
    const hlr = peer.answer();
    const unsupported = {
      regionalSubscriptionData: [hex('0001')],
      teleserviceList: [hex('21')],
      'odb-Data': { 'odb-GeneralData': ['roamerAccessToVPLMN-AP-Barred'] },
    };
    await hlr.continue(
      invoke(activateTraceMode, hex('3006810101820100')),
      invoke({ code: 58 }, hex('04029121'), 2),
      insert(unsupported, 3),
    );
    await hlr.end(accepted());
    await peer.open(['subscriberDataMngt', 3], [insert({ imsi: '001019999999999' })]);
    await peer.open(['locationCancellation', 3], [cancel()], { from: '4917000' });
    await peer.open('0.4.0.0.1.0.2.4', []);
    await peer.open(['locationCancellation', 3], [cancel()], { to: 'vlr' });
    await hlr.continue();
    peer.take();
    await rig.send('SendAuthInfo');
    await peer.answer().continue();
    const management = { routeOn: 'ssn', ssn: 1 };
    peer.m3ua.transfer(
      185,
      0,
      encodeSccp(
        { type: 'UDT', called: management, calling: management, data: hex('0395b90000') },
        rig.config.ss7,
      ),
    );
    const { connection } = peer.m3ua.links[0].associations[0];
    for (const message of [
      { type: 'BEAT', heartbeatData: hex('010203') },
      { type: 'ASPUP' },
      { type: 'DUNA', affectedPointCodes: [186] },
    ])
      connection.send(encodeM3ua(message));
    await rig.tick(4_000);
    connection.send(encodeM3ua({ type: 'DAVA', affectedPointCodes: [186] }));
    await rig.tick(500);
    connection.send(encodeM3ua({ type: 'DUNA', affectedPointCodes: [186] }));
    await rig.tick(1_000);
    await rig.stopGateway();
  };
  expectFrames(dissect(await capture(script, { simulator: false })), [
    [
      FROM_US,
      'facilityNotSupported (21)',
      'invokeProblem: unrecognizedOperation',
      'regionalSubscNotSupported',
      'roamerAccessToVPLMN-AP-Barred: True',
      'shortMessageMT-PP',
    ],
    [FROM_US, 'unidentifiedSubscriber (5)'],
    [FROM_US, 'abort', 'reject-permanent', 'no-reason-given'],
    [FROM_US, 'abort', 'application-context-name-not-supported', 'locationCancellationContext-v3'],
    [FROM_US, 'p-abortCause: unrecognizedTransactionID'],
    [FROM_US, 'abort-source: dialogue-service-user', 'userSpecificReason'],
    [FROM_US, 'Unitdata Service (0x0a)', 'Unequipped'],
    [FROM_US, 'SubSystem Allowed', 'Affected SubSystem Number: 149'],
    ['(BEAT_ACK)', 'Heartbeat data: 010203'],
    ['Error (ERR)', 'Unexpected message'],
    ['(DAUD)', 'Affected point code: 186'],
    ['(ASPIA)'],
    ['(ASPDN)'],
  ]);
});

describe('the HLR role', () => {
  const framesOf = async (script) =>
    dissect(await capture(script, { simulator: false, start: homeNetwork }));
  const fromCentre = (rig, context, operation, more) =>
    rig.invoke(
      [context, 3],
      operation,
      { msisdn: number(MSISDN), ...more },
      { from: CENTRE, ssn: 8 },
    );

  it('inserts and vectors, none of them in segments', async () => {
    const frames = await framesOf(async (rig) => {
      await rig.vectors({ numberOfRequestedVectors: 5 });
      await rig.update(undefined, {}, { called: rig.peer.title(HLR_NUMBER, 0) });
      rig.osmo.subscribers[IMSI].cs = false;
      const insertFor = rig.osmo.insertFor.bind(rig.osmo);
      const pdpInfos = Array.from({ length: 10 }, (_, at) => ({
        pdpContextId: at + 1,
        apn: encodeApn(`network-${at + 1}.example`),
      }));
      rig.osmo.insertFor = (...all) => ({ ...insertFor(...all), pdpInfos });
      await rig.updateGprs();
      await rig.update();
      await rig.updateGprs(undefined, { servingNodeTypeIndicator: true });
    });
    expectFrames(frames, [
      [FROM_US, 'quintupletList: 1 item'],
      [FROM_US, 'ss-Code: clip', 'Provisioned', 'overrideDisabled'],
      [FROM_US, 'networkAccessMode: onlyPacket'],
      [FROM_US, 'completeDataListIncluded', 'network-1.example'],
      [FROM_US, 'network-10.example'],
      [FROM_US, 'unknownSubscriber'],
      [FROM_US, 'roamingNotAllowed', 'supportedRAT-TypesNotAllowed'],
    ]);
    expect(frames.filter((frame) => frame.includes('Extended Unitdata'))).toEqual([]);
  });

  it("a call's fields, the reasons for absence, and a hub's alert", async () => {
    const frames = await framesOf(async (rig) => {
      const hub = { serviceCentreAddress: number(`${CENTRE}901700`), 'sm-RP-PRI': false };
      await fromCentre(rig, 'shortMsgGateway', 'sendRoutingInfoForSM', hub);
      await rig.update();
      await rig.tick(2_000);
      await rig.requests();
      const call = (signalInfo) =>
        fromCentre(rig, 'locationInfoRetrieval', 'sendRoutingInfo', {
          interrogationType: 'basicCall',
          'gmsc-OrGsmSCF-Address': number(CENTRE),
          callReferenceNumber: hex('0102030405'),
          suppressionOfAnnouncement: true,
          networkSignalInfo: { protocolId: 'ets-300102-1', signalInfo: hex(signalInfo) },
        });
      await call('04039090a3 7d029184');
      await call('04038090a3');
      await rig.requests({ error: 27, errorParameter: hex('3003800100') });
    });
    expectFrames(frames, [
      [FROM_US, 'absentSubscriberDiagnosticSM: 3'],
      [FROM_US, 'alertServiceCentre', `${CENTRE}901700`],
      ['sendRoutingInfo', '3.1 kHz audio'],
      [FROM_US, 'teleserviceNotProvisioned'],
      [FROM_US, 'provideRoamingNumber', '0102030405', 'suppressionOfAnnouncement', 'Speech'],
      [FROM_US, 'absentSubscriberReason: imsiDetach'],
    ]);
  });
});
