# USSD from a phone abroad. The operations pass to OsmoHLR as they are.
gsup: ProcSS
map: { context: networkUnstructuredSs }
flow: home-session
roles: msc

v2:
  request:
    - { map: destinationReference, gsup: imsi, via: addressToImsi }
