# Goes with the answer to sendRoutingInfoForSM while messages are waiting.
map: { context: shortMsgGateway, operation: informServiceCentre }
flow: home-sm-status
roles: msc

v3:
  request:
    - { gateway: waitingStatus, map: mw-Status }

v2:
  request:
    - { gateway: waitingStatus, map: mw-Status, except: [mnrg-Set] }
