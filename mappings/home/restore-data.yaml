# The serving VLR has lost a subscriber's data. It goes in insert-subscriber-data.yaml.
gsup: UpdateLocation
map: { context: networkLocUp, operation: restoreData }
flow: home-restoration
roles: msc

errors:
  cause.2: unknownSubscriber
  incomplete: dataMissing
  other: systemFailure

v3: &all
  request:
    - { map: imsi, gsup: imsi }
    - { map: lmsi, gateway: lmsi, via: ifReadable }
  result:
    - { gateway: hlrNumber, map: hlr-Number }
    - { gateway: notReachable, map: msNotReachable }

v2: *all
