# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# Three servers and a router that share power, cooling and one technician.
name: Server room
mission_time: 90 d

components:
  power: {availability: 99.99%, mttr: 2 h}
  cooler: {mttf: 2 years, mttr: 1 d, count: 2}
  server: {mttf: 500 h, detection: 30 min, mttr: 8 h, count: 3, needs: [power], cost: {running: 2/h, repair: 500}}
  router: {mttf: 4000 h, mttr: 2 h, needs: [power], cost: {repair: 900}}

blocks:
  cooling: {parallel: [cooler], load_factor: 2}     # A cooler that works alone wears twice as fast.

crews:
  ops: {size: 1, serves: [router, server]}          # The router comes first.

dependencies:
  - {trigger: cooling, fails: [server], probability: 30%}   # Losing all cooling may damage the servers.

downtime_cost: 1000/h

system:
  series: [router, {at_least: 2, of: [server]}]
