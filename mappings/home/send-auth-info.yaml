# A partner's VLR or SGSN asks for vectors.
gsup: SendAuthInfo
map: { context: infoRetrieval, operation: sendAuthenticationInfo }
flow: home-authentication

errors:
  unknown: unknownSubscriber
  wrongAuts: unexpectedDataValue  # unknownSubscriber would stop the phone until it is restarted
  eps: result                     # OsmoHLR has no EPS vectors, so an MME gets none
  incomplete: dataMissing
  other: systemFailure

v3:
  request:
    - { map: imsi, gsup: imsi }
    - { map: numberOfRequestedVectors, gsup: vectorsWanted, via: vectorCount }
    - { map: re-synchronisationInfo.auts, gsup: auts }
    - { map: re-synchronisationInfo.rand, gsup: rand }
    - { map: requestingNodeType, gsup: cnDomain, values: { vlr: cs, sgsn: ps, mme-sgsn: ps } }
    - { map: requestingNodeType, gateway: isMme, values: { mme: true } }
  result:
    # A SIM's tuples lack what a quintuplet needs, so the second list is then the one that is sent.
    - each: { gsup: authTuples, map: authenticationSetList.quintupletList }
      rows:
        - { gsup: rand, map: rand }
        - { gsup: res, map: xres }
        - { gsup: ck, map: ck }
        - { gsup: ik, map: ik }
        - { gsup: autn, map: autn }
    - each: { gsup: authTuples, map: authenticationSetList.tripletList }
      rows: &triplet
        - { gsup: rand, map: rand }
        - { gsup: sres, map: sres }
        - { gsup: kc, map: kc }

v2:
  request:
    - { map: ., gsup: imsi }
  result:
    - each: { gsup: authTuples, map: . }
      rows: *triplet
