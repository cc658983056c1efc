# A gateway MSC asks where to route a call.
map: { context: locationInfoRetrieval, operation: sendRoutingInfo }
flow: home-call-routing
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
    - { map: gmsc-OrGsmSCF-Address, gateway: gmscAddress, via: ifReadable }
  result:
    - { gsup: imsi, map: imsi }
    - { gateway: roamingNumber, map: extendedRoutingInfo.routingInfo.roamingNumber }

v2: &phase2
  request:
    - { map: msisdn, gateway: msisdn }
  result:
    - { gsup: imsi, map: imsi }
    - { gateway: roamingNumber, map: routingInfo.roamingNumber }

v1: *phase2
