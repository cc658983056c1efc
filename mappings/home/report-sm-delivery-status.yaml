# A service centre says how a delivery has ended. After a failure, it is alerted later.
map: { context: shortMsgGateway, operation: reportSM-DeliveryStatus }
flow: home-sm-report
roles: msc

errors:
  unknown: unknownSubscriber
  listFull: messageWaitingListFull
  incomplete: dataMissing
  other: unexpectedDataValue      # the operation has no systemFailure

v3:
  request:
    - { map: msisdn, gateway: msisdn }
    - { map: serviceCentreAddress, gateway: serviceCentre }
    - { map: sm-DeliveryOutcome, gateway: deliveryOutcome }
    - { map: absentSubscriberDiagnosticSM, gateway: absenceDiagnostic }
    - { map: deliveryOutcomeIndicator, gateway: isAtSgsn }
    - { map: additionalSM-DeliveryOutcome, gateway: deliveryOutcomeAtSgsn }
    - { map: singleAttemptDelivery, gateway: isSingleAttempt }

v2: &phase2
  request:
    - { map: msisdn, gateway: msisdn }
    - { map: serviceCentreAddress, gateway: serviceCentre }
    - { map: sm-DeliveryOutcome, gateway: deliveryOutcome, default: absentSubscriber }

v1: *phase2
