# The subscription that a partner's node gets within an update or a restoration. OsmoHLR knows only
# the MSISDN and the APNs. All else is the same for every subscriber, and stands here. The gateway
# then adds the services of the subscriber's profile, and onlyPacket for a data-only card.
map: { context: networkLocUp, operation: insertSubscriberData }
flow: home-insert

v3:
  request: &request
    - { gsup: msisdn, map: msisdn }
    - { value: serviceGranted, map: subscriberStatus }

    - { value: '0a', map: category, roles: msc }                       # an ordinary subscriber
    - { value: ['11', '21', '22'], map: teleserviceList, roles: msc }  # speech, and short messages both ways
    - map: provisionedSS                                               # CLIP is active; CLIR and COLR are not provisioned
      roles: msc
      value:
        - ss-Data:
            ss-Code: '11'
            ss-Status: '05'
            ss-SubscriptionOption: { overrideCategory: overrideDisabled }
        - { ss-Data: { ss-Code: '12', ss-Status: '00' } }
        - { ss-Data: { ss-Code: '14', ss-Status: '00' } }

    - { value: ['21', '22'], map: teleserviceList, roles: sgsn }
    - { value: packetAndCircuit, map: networkAccessMode, roles: sgsn }
    - { value: true, map: gprsSubscriptionData.completeDataListIncluded, roles: sgsn }
    - each: { gsup: pdpInfos, map: gprsSubscriptionData.gprsDataList }
      roles: sgsn
      rows:
        - { gsup: pdpContextId, map: pdp-ContextId }
        - { gsup: apn, map: apn }
        - { value: 'f121', map: pdp-Type }                             # IPv4
        - { value: '23921f', map: qos-Subscribed }                     # best effort, the highest peak rate

v2:
  roles: msc
  request: *request
