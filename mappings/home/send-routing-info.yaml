# A gateway MSC asks where to route a call.
map: { context: locationInfoRetrieval, operation: sendRoutingInfo }
flow: home-call-routing
roles: msc

errors:
  unknown: unknownSubscriber
  barred: teleserviceNotProvisioned
  teleservice: teleserviceNotProvisioned    # a call other than speech
  bearerService: teleserviceNotProvisioned
  forwarding: facilityNotSupported          # an interrogation for optimal routing
  absent: absentSubscriber
  incomplete: dataMissing
  other: systemFailure

v3:
  request:
    - { map: msisdn, gateway: msisdn }
    - { map: gmsc-OrGsmSCF-Address, gateway: gmscAddress, via: ifReadable }
    - { map: interrogationType, gateway: isForwardingInterrogation, values: { forwarding: true } }
    - { map: basicServiceGroup.ext-Teleservice, gateway: teleservice }
    - { map: basicServiceGroup.ext-BearerService, gateway: bearerService }
    - { map: callReferenceNumber, gateway: callReference, via: ifReadable }
    - &protocol { map: networkSignalInfo.protocolId, gateway: signalInfo.protocol }
    - &signal { map: networkSignalInfo.signalInfo, gateway: signalInfo.octets }
    - { map: additionalSignalInfo.signalInfo, gateway: additionalSignalInfo }
    - { map: alertingPattern, gateway: alertingPattern, via: ifReadable }
    - { map: suppressionOfAnnouncement, gateway: suppressesAnnouncement }
  result:
    - { gsup: imsi, map: imsi }
    - { gateway: roamingNumber, map: extendedRoutingInfo.routingInfo.roamingNumber }
    - { gateway: forwardedToNumber, map: extendedRoutingInfo.routingInfo.forwardingData.forwardedToNumber }
    - { gateway: forwardingOptions, map: extendedRoutingInfo.routingInfo.forwardingData.forwardingOptions }
  errors:
    operatorBarring: { error: callBarred, parameter: { extensibleCallBarredParam: { callBarringCause: operatorBarring } } }
    callBarring: { error: callBarred, parameter: { extensibleCallBarredParam: { callBarringCause: barringServiceActive } } }
    bearerService: bearerServiceNotProvisioned
    detached: { error: absentSubscriber, parameter: { extensible: { absentSubscriberReason: imsiDetach } } }
    purged: { error: absentSubscriber, parameter: { extensible: { absentSubscriberReason: purgedMS } } }
    restrictedArea: { error: absentSubscriber, parameter: { extensible: { absentSubscriberReason: restrictedArea } } }
    noPageResponse: { error: absentSubscriber, parameter: { extensible: { absentSubscriberReason: noPageResponse } } }

v2: &phase2
  request:
    - { map: msisdn, gateway: msisdn }
    - *protocol
    - *signal
  result:
    - { gsup: imsi, map: imsi }
    - { gateway: roamingNumber, map: routingInfo.roamingNumber }
    - { gateway: forwardedToNumber, map: routingInfo.forwardingData.forwardedToNumber }
    - { gateway: forwardingOptions, map: routingInfo.forwardingData.forwardingOptions }
  errors:
    operatorBarring: { error: callBarred, parameter: { callBarringCause: operatorBarring } }
    callBarring: { error: callBarred, parameter: { callBarringCause: barringServiceActive } }

v1: *phase2
