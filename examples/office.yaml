# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# A small office network with repair and running costs.
name: Office network
time_unit: day
mission_time: 10 d

parameters: {webs: 2, dcs: 2}

components:
  web: {mttf: 20 d, mttr: 24 h, dormancy: 0.8, count: $webs, cost: 5/day}
  # The spare domain controller ages more slowly and costs less while it waits.
  dc: {mttf: 25 d, mttr: 24 h, dormancy: 0.8, count: $dcs, cost: {running: 6/day, standby: 3/day}}
  sql: {mttf: 30 d, mttr: 48 h}
  app: {mttf: 35 d, mttr: 72 h}
  switch: {mttf: 60 d, mttr: 12 h}

blocks:
  front: {parallel: [web]}      # Both serve requests; one is enough.
  domain: {standby: [dc]}       # One works, and the next takes over.

system:
  series: [front, domain, sql, app, switch]
