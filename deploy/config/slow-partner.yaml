# yaml-language-server: $schema=../config.schema.json
#
# A partner whose HLR takes up to 8 s for each answer. An MSC can have no slower one, since a
# phone allows 20 s for its authentication and its update together. The nodes must wait longer too: add
# osmocom/slow-partner-msc.cfg and osmocom/slow-partner-sgsn.cfg to their files.

nodes:
  - name: sgsn-1
    role: sgsn
    number: '447700900100'
    gtpAddress: 127.0.0.1
    match: { ipaName: SGSN-1 }
  - name: msc-1
    role: msc
    number: '447700900200'
    match: { ipaName: MSC-1 }

ss7:
  pointCode: 2129
  links:
    - name: stp
      remote: 192.0.2.1:2905

hlrs:
  - name: home
    imsiPrefix: '00101'
    pointCode: 186
    e214Prefix: '44770'
    timers:
      authentication: 15s
      locationUpdate: 30s
      mscAuthentication: 15s
      mscLocationUpdate: 15s
