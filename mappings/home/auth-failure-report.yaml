# An authentication abroad has failed. OsmoHLR is told, and does not answer.
gsup: AuthFailureReport
map: { context: authenticationFailureReport, operation: authenticationFailureReport }
flow: home-failure-report

errors:
  unknown: unknownSubscriber
  incomplete: unexpectedDataValue
  other: systemFailure

v3:
  request:
    - { map: imsi, gsup: imsi }
    - { map: rand, gsup: rand, via: ifReadable }
    - { map: vlr-Number, gateway: nodeNumber }
    - { map: sgsn-Number, gateway: nodeNumber }
