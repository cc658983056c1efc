# Our service centre asks another network's HLR where to deliver.
map: { context: shortMsgGateway, operation: sendRoutingInfoForSM }
flow: home-centre-routing
roles: msc

v3: &all
  request:
    - { gateway: msisdn, map: msisdn }
    - { gateway: hasPriority, map: sm-RP-PRI }
    - { gateway: serviceCentre, map: serviceCentreAddress }
  result:
    - { map: imsi, gsup: imsi }
    - { map: locationInfoWithLMSI.networkNode-Number, gateway: nodeNumber }
    - { map: locationInfoWithLMSI.roamingNumber, gateway: roamingNumber }   # only in version 1
    - { map: locationInfoWithLMSI.gprsNodeIndicator, gateway: isAtSgsn }

v2: *all
v1: *all
