# A service centre asks where to deliver a short message.
map: { context: shortMsgGateway, operation: sendRoutingInfoForSM }
flow: home-sm-routing
roles: msc

errors:
  unknown: unknownSubscriber
  barred: teleserviceNotProvisioned
  absent: absentSubscriber
  incomplete: dataMissing
  other: systemFailure

v3:
  request:
    - { map: msisdn, gateway: msisdn }
    - { map: serviceCentreAddress, gateway: serviceCentre }
    - { map: sm-RP-PRI, gateway: hasPriority }
    - { map: gprsSupportIndicator, gateway: supportsGprs }
    - { map: singleAttemptDelivery, gateway: isSingleAttempt }
  result:
    - { gsup: imsi, map: imsi }
    - { gateway: nodeNumber, map: locationInfoWithLMSI.networkNode-Number }
    - { gateway: lmsi, map: locationInfoWithLMSI.lmsi }
    - { gateway: isAtSgsn, map: locationInfoWithLMSI.gprsNodeIndicator }
    - { gateway: sgsnNumber, map: locationInfoWithLMSI.additional-Number.sgsn-Number }
  errors:
    absent: absentSubscriberSM
    # The diagnostics are those of TS 23.040 table 1a.
    deregistered: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 3 } }
    purged: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 4 } }

v2: &phase2
  request:
    - { map: msisdn, gateway: msisdn }
    - { map: serviceCentreAddress, gateway: serviceCentre }
    - { map: sm-RP-PRI, gateway: hasPriority }
  result:
    - { gsup: imsi, map: imsi }
    - { gateway: nodeNumber, map: locationInfoWithLMSI.networkNode-Number }
    - { gateway: lmsi, map: locationInfoWithLMSI.lmsi }

v1: *phase2
