# A partner's SGSN registers a subscriber. The data goes in insert-subscriber-data.yaml.
gsup: UpdateLocation
map: { context: gprsLocationUpdate, operation: updateGprsLocation }
flow: home-update
roles: sgsn

errors:
  cause.2: { error: unknownSubscriber, parameter: { unknownSubscriberDiagnostic: imsiUnknown } }
  cause.7:                        # the subscriber has nam_ps off
    error: unknownSubscriber
    parameter: { unknownSubscriberDiagnostic: gprs-eps-SubscriptionUnknown }
  cause.11: &not-allowed
    error: roamingNotAllowed
    parameter: { extensible: { roamingNotAllowedCause: plmnRoamingNotAllowed } }
  extension: *not-allowed
  eps:                            # the phone then looks for 2G or 3G
    error: roamingNotAllowed
    parameter:
      extensible:
        roamingNotAllowedCause: plmnRoamingNotAllowed
        additionalRoamingNotAllowedCause: supportedRAT-TypesNotAllowed
  incomplete: unexpectedDataValue
  other: systemFailure

v3:
  request:
    - { map: imsi, gsup: imsi }
    - { map: sgsn-Number, gateway: nodeNumber }
    - { map: servingNodeTypeIndicator, gateway: isMme }
  result:
    - { gateway: hlrNumber, map: hlr-Number }
