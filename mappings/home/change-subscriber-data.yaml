# OsmoHLR has a new MSISDN for a subscriber who is abroad.
map: { context: subscriberDataMngt, operation: insertSubscriberData }
flow: home-change

v3: &all
  request:
    - { gsup: imsi, map: imsi }
    - { gsup: msisdn, map: msisdn }

v2: *all
