# The serving VLR is asked for a number on which a call reaches the subscriber.
map: { context: roamingNumberEnquiry, operation: provideRoamingNumber }
flow: home-roaming-number
roles: msc
emptyBegin: true

v3:
  request:
    - { gsup: imsi, map: imsi }
    - { gateway: mscNumber, map: msc-Number }
    - { gateway: msisdn, map: msisdn }
    - { gateway: lmsi, map: lmsi }
    - { gateway: gmscAddress, map: gmsc-Address }
    - { gateway: callReference, map: callReferenceNumber }
    - &protocol { gateway: signalInfo.protocol, map: networkSignalInfo.protocolId }
    - &signal { gateway: signalInfo.octets, map: networkSignalInfo.signalInfo }
    - { gateway: additionalSignalInfo, map: additionalSignalInfo.signalInfo }
    - { gateway: additionalSignalInfo, value: ets-300356, map: additionalSignalInfo.ext-ProtocolId }
    - { gateway: alertingPattern, map: alertingPattern }
    - { gateway: suppressesAnnouncement, map: suppressionOfAnnouncement }
  result:
    - { map: roamingNumber, gateway: roamingNumber }

v2: &phase2
  request:
    - { gsup: imsi, map: imsi }
    - { gateway: mscNumber, map: msc-Number }
    - { gateway: msisdn, map: msisdn }
    - { gateway: lmsi, map: lmsi }
    - *protocol
    - *signal
  result:
    - { map: ., gateway: roamingNumber }

v1: *phase2
