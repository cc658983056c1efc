# yaml-language-server: $schema=../config.schema.json
#
# An SGSN and an MSC behind a provider's pair of STPs, which translate global titles.

gsup:
  listen: 192.0.2.5:4222

nodes:
  - name: sgsn-1
    role: sgsn
    number: '447700900100'
    gtpAddress: 192.0.2.10
    # Whoever matches is handed authentication vectors. A name is no secret: the address protects.
    match: { address: 192.0.2.10, ipaName: SGSN-1 }
  - name: msc-1
    role: msc
    number: '447700900200'
    match: { address: 192.0.2.11, ipaName: MSC-1 }
    roamingNumbers: { first: '447700900500', last: '447700900549' }
    pbxApplies: [barring, forwarding, clir] # with deploy/kamailio/kamailio.cfg

ss7:
  pointCode: 1.10.1
  networkIndicator: national
  linkSelection: loadshare # or override, to use stp-b only while stp-a is away
  links:
    - name: stp-a
      transport: sctp
      # Two addresses at each end make one multi-homed association.
      local: [198.51.100.5:2906, 203.0.113.5:2906]
      remote: [198.51.100.1:2905, 203.0.113.1:2905]
      routingContext: 1
    - name: stp-b
      transport: sctp
      local: [198.51.100.5:2907, 203.0.113.5:2907]
      remote: [198.51.100.2:2905, 203.0.113.2:2905]
      routingContext: 1

hlrs:
  - name: home
    imsiPrefix: '00101'
    pointCode: 1.10.2 # where titles are translated: the pair's shared point code
    e214Prefix: '44770'
    trustedTitles: ['4477009'] # the numbers of the HLR's front ends
  - name: old-partner
    imsiPrefix: '00102'
    pointCode: 1.10.2
    globalTitle: '441632960001'
    versions: { infoRetrieval: 2 } # it answers version 3 wrongly
    rateLimit: 50 # dialogues a second
    causes: { unknownSubscriber: 14 }

register:
  path: /var/lib/gsup-map

admin:
  listen: 192.0.2.5:9422
  pbxAddresses: [192.0.2.12]

log:
  maskImsi: true
