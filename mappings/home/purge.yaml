# A partner's node has dropped a subscriber. One that does not serve them gets an empty result.
gsup: PurgeMS
map: { context: msPurging, operation: purgeMS }
flow: home-purge

v3:
  request:
    - { map: imsi, gsup: imsi }
    - { map: vlr-Number, gateway: nodeNumber }
    - { map: vlr-Number, gsup: cnDomain, value: cs }
    - { map: sgsn-Number, gateway: nodeNumber }
    - { map: sgsn-Number, gsup: cnDomain, value: ps }
  result:
    - { gsup: cnDomain, map: freezeTMSI, values: { cs: true } }
    - { gsup: cnDomain, map: freezeP-TMSI, values: { ps: true } }
  errors:
    notServing: result
    incomplete: dataMissing
    other: unexpectedDataValue    # the operation has no systemFailure

v2:
  request:
    - { map: imsi, gsup: imsi }
    - { map: vlr-Number, gateway: nodeNumber }
    - { value: cs, gsup: cnDomain }
  errors:
    other: result
