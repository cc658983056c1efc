# A subscriber who is abroad has lost a call barring, a forwarding or CLIR from their profile.
map: { context: subscriberDataMngt, operation: deleteSubscriberData }
flow: home-delete
roles: msc

v3: &all
  request:
    - { gsup: imsi, map: imsi }
    - { gateway: withdrawnServices, map: ss-List }

v2: *all
