# OsmoMSC has no roaming numbers. The gateway leases one from the node's pool.
map: { context: roamingNumberEnquiry, operation: provideRoamingNumber }
flow: roaming-number
roles: msc

errors:
  noNumber: noRoamingNumberAvailable
  unregistered: absentSubscriber
  away: absentSubscriber
  incomplete: dataMissing
  other: systemFailure

v3:
  request: &request
    - { map: imsi, gsup: imsi }
    - { map: msisdn, gateway: calledMsisdn, via: ifReadable }
  result:
    - { gateway: roamingNumber, map: roamingNumber }

v2: &phase2
  request: *request
  result:
    - { gateway: roamingNumber, map: . }

v1: *phase2
