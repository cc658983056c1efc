# yaml-language-server: $schema=../config.schema.json
#
# A rehearsal of roaming out, with your own osmo-hlr and a simulated partner on one machine:
#   gsup-map simulate-hlr
#   gsup-map run --config deploy/config/roaming-out.yaml
# docs/simulator.md has the commands to type into the simulator.

gsup:
  listen: 127.0.0.1:4223 # osmo-hlr keeps port 4222, and its nodes stay connected to it

nodes: []

ss7:
  pointCode: 185 # the simulator's --home-point-code
  links:
    - name: simulator
      transport: tcp
      remote: 127.0.0.1:2905

hlrs:
  - name: home
    imsiPrefix: '90170'
    gsup: 127.0.0.1:4222
    ctrl: 127.0.0.1:4259

home:
  number: '447700900500' # the simulator's --home-number
  pointCode: 186
  partners:
    - name: simulator
      titles: ['61491570'] # the simulator's --partner-prefix
  trustedTitles: ['61491570159'] # the simulated gateway MSC, which stands in for your own

smsc:
  number: '447700900501' # the simulator's --home-centre

admin:
  listen: 127.0.0.1:9422
