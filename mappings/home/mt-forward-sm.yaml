# A short message goes to an MSC or an SGSN of another network.
map: { context: shortMsgMT-Relay, operation: mt-ForwardSM }
flow: home-sm-delivery
emptyBegin: true

v3:
  request: &request
    - { gsup: imsi, map: sm-RP-DA.imsi }
    - { gsup: smRpOa.serviceCentre, map: sm-RP-OA.serviceCentreAddressOA }
    - { gsup: smRpUi, map: sm-RP-UI }
  result:
    - { map: sm-RP-UI, gsup: smRpUi }
  errorParameters: &report
    sm-DeliveryFailure:
      - { map: extensible.diagnosticInfo, gsup: smRpUi }

v2:
  operation: forwardSM
  request: *request
  errorParameters: *report

v1:
  context: shortMsgRelay
  operation: forwardSM
  request: *request
