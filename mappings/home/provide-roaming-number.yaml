# The serving VLR is asked for a number on which a call reaches the subscriber.
map: { context: roamingNumberEnquiry, operation: provideRoamingNumber }
flow: home-roaming-number
roles: msc

v3:
  request:
    - { gsup: imsi, map: imsi }
    - { gateway: mscNumber, map: msc-Number }
    - { gateway: msisdn, map: msisdn }
    - { gateway: lmsi, map: lmsi }
    - { gateway: gmscAddress, map: gmsc-Address }
  result:
    - { map: roamingNumber, gateway: roamingNumber }

v2: &phase2
  request:
    - { gsup: imsi, map: imsi }
    - { gateway: mscNumber, map: msc-Number }
    - { gateway: msisdn, map: msisdn }
    - { gateway: lmsi, map: lmsi }
  result:
    - { map: ., gateway: roamingNumber }

v1: *phase2
