gsup: MT-ForwardSM
map: { context: shortMsgMT-Relay, operation: mt-ForwardSM }
flow: delivery
roles: msc
peer: smsc

errors:
  unregistered: unidentifiedSubscriber
  cause.7: facilityNotSupported   # OsmoMSC without sms-over-gsup
  barred: facilityNotSupported    # the operation has no error for barring
  incomplete: dataMissing
  busy: subscriberBusyForMT-SMS   # earlier messages are still waiting
  other: systemFailure

# When paging fails, OsmoMSC 1.9 says nothing and later ones say cause 17. For a phone that is
# switched off, it says cause 2, and a service centre must keep that message. An smRpCause comes from
# the phone (TS 24.011 table 8.4).
v3:
  request: &request
    - { map: sm-RP-DA.imsi, gsup: imsi }
    - { map: sm-RP-DA.imsi, gsup: smRpDa.imsi }
    - { map: sm-RP-OA.serviceCentreAddressOA, gsup: smRpOa.serviceCentre }
    - { map: sm-RP-UI, gsup: smRpUi }
    - { map: moreMessagesToSend, gsup: moreMessages, value: 1 }
  result:
    - { gsup: smRpUi, map: sm-RP-UI }
  errors:
    silent: &no-paging-response
      error: absentSubscriberSM
      parameter: { absentSubscriberDiagnosticSM: 0 }
    cause.17: *no-paging-response
    detached: &imsi-detached
      error: absentSubscriberSM
      parameter: { absentSubscriberDiagnosticSM: 1 }
    cause.2: *imsi-detached
    smRpCause.22: &memory-full
      error: sm-DeliveryFailure
      parameter: { extensible: { sm-EnumeratedDeliveryFailureCause: memoryCapacityExceeded } }
    smRpCause: &protocol-error
      error: sm-DeliveryFailure
      parameter: { extensible: { sm-EnumeratedDeliveryFailureCause: equipmentProtocolError } }
  errorParameters: &report
    sm-DeliveryFailure:
      - { gsup: smRpUi, map: extensible.diagnosticInfo }

v2:
  operation: forwardSM
  request: *request
  errors:
    silent: absentSubscriber
    cause.17: absentSubscriber
    detached: absentSubscriber
    cause.2: absentSubscriber
    smRpCause.22: *memory-full
    smRpCause: *protocol-error
  errorParameters: *report

# Version 1 has one context for both directions, fewer errors, and no room for a report.
v1:
  context: shortMsgRelay
  operation: forwardSM
  request: *request
  errors:
    incomplete: unexpectedDataValue
    busy: systemFailure
    silent: absentSubscriber
    cause.17: absentSubscriber
    detached: absentSubscriber
    cause.2: absentSubscriber
    smRpCause.22:
      error: sm-DeliveryFailure
      parameter: { sm-EnumeratedDeliveryFailureCause: memoryCapacityExceeded }
    smRpCause:
      error: sm-DeliveryFailure
      parameter: { sm-EnumeratedDeliveryFailureCause: equipmentProtocolError }
