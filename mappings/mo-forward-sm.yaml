gsup: MO-ForwardSM
map: { context: shortMsgMO-Relay, operation: mo-ForwardSM }
flow: request
roles: msc
peer: smsc
emptyBegin: true

# RP causes, TS 24.011 table 8.4. OsmoMSC ignores an error that has none.
causeIn: smRpCause
causes:
  sm-DeliveryFailure.unknownServiceCentre: 1          # unassigned number
  sm-DeliveryFailure.sc-Congestion: 42                # congestion
  sm-DeliveryFailure.invalidSME-Address: 21           # transfer rejected
  sm-DeliveryFailure.subscriberNotSC-Subscriber: 28   # unidentified subscriber
  sm-DeliveryFailure: 21
  facilityNotSupported: 69                            # facility not implemented
  operatorDeterminedBarring: 8
  callBarred: 10
  teleserviceNotProvisioned: 50                       # requested facility not subscribed
  cancelled: 28                                       # the HLR has taken the subscriber away
  unknownRecipient: 1                                 # our own centre has no route to the number
  storeFull: 42
  congestion: 42
  invalidRequest: 96                                  # invalid mandatory information
  other: 38                                           # network out of order

v3:
  request:
    - &called { gsup: smRpDa.serviceCentre, gateway: calledNumber }
    - &destination { gsup: smRpDa.serviceCentre, map: sm-RP-DA.serviceCentreAddressDA }
    - &origin { gsup: smRpOa.msisdn, map: sm-RP-OA.msisdn }
    - &tpdu { gsup: smRpUi, map: sm-RP-UI }
    - { gsup: imsi, map: imsi }
  result:
    - { map: sm-RP-UI, gsup: smRpUi }
  errorParameters: &report
    sm-DeliveryFailure:
      - { map: extensible.diagnosticInfo, gsup: smRpUi }

v2:
  operation: forwardSM
  request: [*called, *destination, *origin, *tpdu]
  errorParameters: *report
