# A partner's VLR registers a subscriber. The data goes in insert-subscriber-data.yaml.
gsup: UpdateLocation
map: { context: networkLocUp, operation: updateLocation }
flow: home-update
roles: msc

errors:
  cause.2: unknownSubscriber
  packetOnly: unknownSubscriber   # roamingNotAllowed would make the card forbid the network for data too
  cause.11: &not-allowed          # the subscriber has both domains off
    error: roamingNotAllowed
    parameter: { extensible: { roamingNotAllowedCause: plmnRoamingNotAllowed } }
  extension: *not-allowed
  incomplete: dataMissing
  other: systemFailure

v3:
  request: &request
    - { map: imsi, gsup: imsi }
    - { map: vlr-Number, gateway: nodeNumber }
    - { map: msc-Number, gateway: mscNumber }
    - { map: lmsi, gateway: lmsi, via: ifReadable }
  result:
    - { gateway: hlrNumber, map: hlr-Number }

v2:
  request: *request
  result:
    - { gateway: hlrNumber, map: extensibleUpdateLocationRes.hlr-Number }
  errors:
    cause.11: &phase2
      error: roamingNotAllowed
      parameter: { roamingNotAllowedCause: plmnRoamingNotAllowed }
    extension: *phase2
