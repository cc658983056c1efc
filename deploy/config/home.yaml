# yaml-language-server: $schema=../config.schema.json
#
# A network whose own subscribers are in OsmoHLR, roam at one partner, and have the gateway as their
# service centre.

nodes:
  - name: msc-1
    role: msc
    number: '447700900200'

ss7:
  pointCode: 0.23.2
  links:
    - name: stp
      transport: sctp
      remote: 198.51.100.1:2905
      routingContext: 2

hlrs:
  - name: home
    imsiPrefix: '90170'
    gsup: 127.0.0.2:4222
    ctrl: 127.0.0.1:4259 # it has no login and can return keys, so keep it on loopback

home:
  number: '447700900001'
  partners:
    - name: partner
      titles: ['61491'] # all its VLRs, MSCs and SGSNs
  trustedTitles: ['447700900002'] # your gateway MSC, or another node that may learn where a subscriber is
  # Without a profile, a subscriber may roam at every partner. The longest match holds alone.
  # profiles:
  #   - { name: stays-home, imsis: ['90170'], partners: [] }
  #   - { name: travellers, imsis: ['9017000000001'], partners: [partner] }
  #   - { name: unpaid, imsis: ['901700000000001'], barring: [outgoing, incoming, packet] }

smsc:
  number: '447700900003' # put it on the SIM cards: abroad, a phone reaches only the centre that it names
  overMap: ['61491'] # the numbers of other networks that your subscribers may text

sms:
  pointCode: 0.23.3 # the STP that translates those numbers

admin:
  listen: 127.0.0.1:9422
