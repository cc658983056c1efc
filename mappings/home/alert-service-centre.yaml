# A service centre whose message has waited is told to try again.
map: { context: shortMsgAlert, operation: alertServiceCentre }
flow: home-sm-alert
roles: msc
peer: smsc

v2:
  request: &request
    - { gateway: msisdn, map: msisdn }
    - { gateway: serviceCentre, map: serviceCentreAddress }

v1:
  operation: alertServiceCentreWithoutResult
  request: *request
