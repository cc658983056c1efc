# A subscriber abroad sends a short message to our service centre.
map: { context: shortMsgMO-Relay, operation: mo-ForwardSM }
flow: home-centre-submission
roles: msc

errors:
  unknownRecipient: { error: sm-DeliveryFailure, parameter: { extensible: { sm-EnumeratedDeliveryFailureCause: invalidSME-Address } } }
  storeFull: { error: sm-DeliveryFailure, parameter: { extensible: { sm-EnumeratedDeliveryFailureCause: sc-Congestion } } }
  notServing: { error: sm-DeliveryFailure, parameter: { extensible: { sm-EnumeratedDeliveryFailureCause: subscriberNotSC-Subscriber } } }
  barred: facilityNotSupported    # the operation has no error for barring
  invalidRequest: unexpectedDataValue
  other: systemFailure

v3:
  request:
    - &origin { map: sm-RP-OA.msisdn, gateway: msisdn }
    - &tpdu { map: sm-RP-UI, gsup: smRpUi }
    - { map: imsi, gsup: imsi }

v2:
  operation: forwardSM
  request: [*origin, *tpdu]

v1:
  context: shortMsgRelay
  operation: forwardSM
  request: [*origin, *tpdu]
  errors:
    unknownRecipient: { error: sm-DeliveryFailure, parameter: { sm-EnumeratedDeliveryFailureCause: invalidSME-Address } }
    storeFull: { error: sm-DeliveryFailure, parameter: { sm-EnumeratedDeliveryFailureCause: sc-Congestion } }
    notServing: { error: sm-DeliveryFailure, parameter: { sm-EnumeratedDeliveryFailureCause: subscriberNotSC-Subscriber } }
