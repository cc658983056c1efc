# After a restore, each node abroad is asked to register its subscribers again.
map: { context: reset, operation: reset }
flow: home-reset

v2:
  request:
    - { gateway: hlrNumber, map: hlr-Number }

v1:
  roles: msc
  request:
    - { value: hlr, map: networkResource }
    - { gateway: hlrNumber, map: hlr-Number }
