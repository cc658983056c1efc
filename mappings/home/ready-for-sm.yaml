# The serving node has heard the phone again, or the phone has room for messages again.
map: { context: mwdMngt, operation: readyForSM }
flow: home-sm-ready

errors:
  incomplete: dataMissing
  other: unexpectedDataValue      # the operation has no systemFailure

v3: &all
  request:
    - { map: imsi, gsup: imsi }
    - map: alertReason
      gsup: alertReason
      values: { ms-Present: msPresent, memoryAvailable: memoryAvailable }
    - { map: alertReasonIndicator, gsup: cnDomain, value: ps }

v2: *all
