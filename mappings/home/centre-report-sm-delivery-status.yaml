# Our service centre tells another network's HLR how a delivery has ended, so that it is alerted later.
map: { context: shortMsgGateway, operation: reportSM-DeliveryStatus }
flow: home-centre-report
roles: msc

v3: &phase2
  request:
    - &msisdn { gateway: msisdn, map: msisdn }
    - &centre { gateway: serviceCentre, map: serviceCentreAddress }
    - { gateway: deliveryOutcome, map: sm-DeliveryOutcome }

v2: *phase2

v1:
  request: [*msisdn, *centre]
