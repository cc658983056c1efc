gsup: InsertSubscriberData
map: { context: subscriberDataMngt, operation: insertSubscriberData }
flow: insert

errors:
  unregistered: unidentifiedSubscriber
  cause.2: unidentifiedSubscriber
  incomplete: dataMissing
  other: unexpectedDataValue      # the operation has no error for a node that is away

v3:
  request: &request
    - { map: imsi, gsup: imsi }
    - { map: msisdn, gsup: msisdn }
    - { map: chargingCharacteristics, gsup: chargingCharacteristics, roles: sgsn }
    - { map: gprsSubscriptionData.completeDataListIncluded, gsup: pdpInfoComplete, roles: sgsn }
    - each: { map: gprsSubscriptionData.gprsDataList, gsup: pdpInfos }
      roles: sgsn
      rows:
        - { map: pdp-ContextId, gsup: pdpContextId }
        # A static address has no row: OsmoSGSN never passes one on, and 1.9 garbles the type.
        - { map: pdp-Type, gsup: pdpType, via: ipOnly }
        - { map: ext-pdp-Type, gsup: pdpType, via: ipOnly }
        - { map: apn, gsup: apn }
        - map: [qos-Subscribed, ext-QoS-Subscribed, ext2-QoS-Subscribed, ext3-QoS-Subscribed]
          gsup: qos
          via: qos
        - { map: pdp-ChargingCharacteristics, gsup: chargingCharacteristics }

    # Restrictions that the gateway enforces.
    - { map: subscriberStatus, gateway: subscriberStatus }
    - { map: odb-Data.odb-GeneralData, gateway: barring }
    - { map: networkAccessMode, gateway: networkAccessMode }
    - { map: accessRestrictionData, gateway: accessRestriction }
    - { map: roamingRestrictedInSgsnDueToUnsupportedFeature, gateway: roamingRestricted, roles: sgsn }
    - { map: roamingRestrictionDueToUnsupportedFeature, gateway: roamingRestricted, roles: msc }
    - { map: teleserviceList, gateway: teleservices, roles: msc }
    - { map: provisionedSS, gateway: callBarring, via: callBarring, roles: msc }

    # Call forwarding and CLIR, which the gateway keeps for the PBX.
    - { map: provisionedSS, gateway: callServices, via: callServices, roles: msc }

    # What nobody here can enforce. The HLR's key "unenforceable" says what follows.
    - { map: odb-Data.odb-HPLMN-Data, gateway: plmnSpecificBarring }
    - { map: vlrCamelSubscriptionInfo, gateway: camel, value: true, roles: msc }
    - { map: sgsn-CAMEL-SubscriptionInfo, gateway: camel, value: true, roles: sgsn }

  # The result lists what is not supported, so that the HLR can decide (TS 29.002 §8.8.1.3).
  # These rows do not see what the node's "pbxApplies" names.
  # An SGSN ignores a VLR's services, and meets all barring of calls by carrying none.
  result:
    - &no-sms { request: teleserviceList, map: teleserviceList, only: ['20', '21', '22'], roles: sgsn }
    - &no-lcs
      request: provisionedSS
      map: ss-List
      via: ssCodes
      only: [b0, b1, b2, b3, b4, b5, c0, c1, c2, c3]
      roles: sgsn
    - &only-speech-and-sms
      request: teleserviceList
      map: teleserviceList
      except: ['10', '11', '12', '20', '21', '22']
      roles: msc
    - &no-bearer-services { request: bearerServiceList, map: bearerServiceList, roles: msc }
    - &no-supplementary-services { request: provisionedSS, map: ss-List, via: ssCodes, roles: msc }
    - &no-zones
      request: regionalSubscriptionData
      map: regionalSubscriptionResponse
      value: regionalSubscNotSupported
    - request: odb-Data.odb-GeneralData
      map: odb-GeneralData
      except: [allPacketOrientedServicesBarred]
      roles: msc
    - request: odb-Data.odb-GeneralData
      map: odb-GeneralData
      only: [roamerAccessToHPLMN-AP-Barred, roamerAccessToVPLMN-AP-Barred]
      roles: sgsn

v2:
  request: *request
  result:
    - *no-sms
    - *no-lcs
    - *only-speech-and-sms
    - *no-bearer-services
    - *no-supplementary-services
    - *no-zones
    - { request: odb-Data.odb-GeneralData, map: odb-GeneralData, except: [], roles: msc }

# The result of version 1 has no parameter.
v1:
  request: *request
