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
    operatorBarring: { error: callBarred, parameter: { extensibleCallBarredParam: { callBarringCause: operatorBarring } } }
    callBarring: { error: callBarred, parameter: { extensibleCallBarredParam: { callBarringCause: barringServiceActive } } }
    # The diagnostics are those of TS 23.040 table 1a.
    diagnostic.0: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 0 } }  # no paging response at the MSC
    diagnostic.1: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 1 } }  # IMSI detached
    diagnostic.2: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 2 } }  # roaming restriction
    diagnostic.3: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 3 } }  # deregistered
    diagnostic.4: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 4 } }  # purged at the VLR
    diagnostic.5: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 5 } }  # no paging response at the SGSN
    diagnostic.6: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 6 } }  # GPRS detached
    diagnostic.7: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 7 } }  # deregistered for GPRS
    diagnostic.8: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 8 } }  # purged at the SGSN
    diagnostic.9: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 9 } }  # unidentified at the MSC
    diagnostic.10: { error: absentSubscriberSM, parameter: { absentSubscriberDiagnosticSM: 10 } }  # unidentified at the SGSN

v2: &phase2
  request:
    - { map: msisdn, gateway: msisdn }
    - { map: serviceCentreAddress, gateway: serviceCentre }
    - { map: sm-RP-PRI, gateway: hasPriority }
  result:
    - { gsup: imsi, map: imsi }
    - { gateway: nodeNumber, map: locationInfoWithLMSI.networkNode-Number }
    - { gateway: lmsi, map: locationInfoWithLMSI.lmsi }
  errors:
    operatorBarring: { error: callBarred, parameter: { callBarringCause: operatorBarring } }
    callBarring: { error: callBarred, parameter: { callBarringCause: barringServiceActive } }

v1: *phase2
