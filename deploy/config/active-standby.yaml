# yaml-language-server: $schema=../config.schema.json
#
# One of two gateways that share a register and a point code. The other's file differs only in the
# link's local address. The SGSN connects to an address that keepalived moves between the two
# machines. The files for keepalived and Redis are in ../pair.

gsup:
  listen: 0.0.0.0:4222

nodes:
  - name: sgsn-1 # the same on both: it is the key in the register
    role: sgsn
    number: '447700900100'
    gtpAddress: 192.0.2.10
    match: { address: 192.0.2.10 }

ss7:
  pointCode: 1.10.1
  activeOnlyWithNode: true # the STP sends to whichever gateway the SGSN is connected to
  links:
    - name: stp
      transport: sctp
      local: 198.51.100.5:2906 # 198.51.100.6 on the other
      remote: 198.51.100.1:2905
      routingContext: 101 # as in deploy/osmocom/osmo-stp.cfg
      trafficMode: override
      heartbeat: 2s # a silent path is given up after three of these

hlrs:
  - name: home
    imsiPrefix: '00101'
    pointCode: 1.10.2
    e214Prefix: '44770'

register:
  redis: redis://:CHANGE-ME@gsup-map/0 # the master's name at the sentinels
  sentinels: [192.0.2.5, 192.0.2.6, 192.0.2.10]
  sentinelPassword: CHANGE-ME

admin:
  listen: 0.0.0.0:9422 # for keepalived on this machine, and Prometheus on another
