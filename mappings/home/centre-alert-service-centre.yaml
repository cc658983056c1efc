# Another network's HLR tells our service centre to try again.
map: { context: shortMsgAlert, operation: alertServiceCentre }
flow: home-centre-alert
roles: msc

v2:
  request: &request
    - { map: msisdn, gateway: msisdn }

v1:
  operation: alertServiceCentreWithoutResult
  request: *request
