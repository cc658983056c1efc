gsup: DeleteSubscriberData
map: { context: subscriberDataMngt, operation: deleteSubscriberData }
flow: delete

errors:
  unregistered: unidentifiedSubscriber
  cause.2: unidentifiedSubscriber
  incomplete: dataMissing
  other: unexpectedDataValue      # the operation has no error for a node that is away

v3:
  request:
    - { map: imsi, gsup: imsi }
    - { map: gprsSubscriptionDataWithdraw.contextIdList, gsup: pdpContextIds, roles: sgsn }
    - { map: gprsSubscriptionDataWithdraw.allGPRSData, gateway: withdrawAllContexts, roles: sgsn }
    - { map: chargingCharacteristicsWithdraw, gateway: withdrawCharging, roles: sgsn }
    - { map: camelSubscriptionInfoWithdraw, gateway: withdrawCamel }
    - &services { map: ss-List, gateway: withdrawnServices, roles: msc }
    - &teleservices
      each: { map: basicServiceList, gateway: withdrawnTeleservices }
      roles: msc
      rows:
        - { map: ext-Teleservice, gateway: . }
    - &bearer-services
      each: { map: basicServiceList, gateway: withdrawnBearerServices }
      roles: msc
      rows:
        - { map: ext-BearerService, gateway: . }
  result:
    - request: regionalSubscriptionIdentifier
      map: regionalSubscriptionResponse
      value: regionalSubscNotSupported

v2: &phase2
  request:
    - { map: imsi, gsup: imsi }
    - *services
    - *teleservices
    - *bearer-services

v1: *phase2
