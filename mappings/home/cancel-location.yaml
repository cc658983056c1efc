# A subscriber has left a partner's node, or is withdrawn from it.
map: { context: locationCancellation, operation: cancelLocation }
flow: home-cancel

v3:
  request:
    - { gateway: imsiAlone, map: identity.imsi }
    - { gateway: withLmsi.imsi, map: identity.imsi-WithLMSI.imsi }
    - { gateway: withLmsi.lmsi, map: identity.imsi-WithLMSI.lmsi }
    - gsup: cancelType
      map: cancellationType
      values: { update: updateProcedure, withdrawn: subscriptionWithdraw }

v2: &phase2
  roles: msc
  request:
    - { gateway: imsiAlone, map: imsi }
    - { gateway: withLmsi.imsi, map: imsi-WithLMSI.imsi }
    - { gateway: withLmsi.lmsi, map: imsi-WithLMSI.lmsi }

v1: *phase2
