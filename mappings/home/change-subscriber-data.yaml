# A subscriber who is abroad has a new MSISDN or new services. The gateway adds the services itself.
map: { context: subscriberDataMngt, operation: insertSubscriberData }
flow: home-change

v3: &all
  request:
    - { gsup: imsi, map: imsi }
    - { gsup: msisdn, map: msisdn }

v2: *all
