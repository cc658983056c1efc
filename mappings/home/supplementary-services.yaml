# Supplementary services from a phone abroad. The gateway answers from the subscriber's profile.
gsup: ProcSS
map: { context: networkFunctionalSs }
flow: home-session
roles: msc

v2:
  request:
    - { map: destinationReference, gsup: imsi, via: addressToImsi }
