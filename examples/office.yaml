# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# A small office network with repair and running costs, and the designs that were considered for it.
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

requirements:
  - availability >= 85%

uncertainty:
  sql.mttr: 24..72 h
  app.mttf: lognormal(35 d, 2)

variants:
  warm_web:
    description: The second web server waits as a warm spare.
    blocks:
      front: {standby: [web]}
  shared_spare_first:
    description: The spare domain controller also stands in for the web server, before the second web server does.
    blocks:
      front: {standby: [web.1, dc.2, web.2]}
  shared_spare_last:
    description: The spare domain controller stands in for the web servers when both are down.
    blocks:
      front: {standby: [web.1, web.2, dc.2]}
  agents:
    description: As shared_spare_last, and the domain is taken over only while two of three agents agree.
    components:
      agent_web: {failure_rate: 0.003/day, needs: [web.1]}
      agent_app: {failure_rate: 0.003/day, needs: [app]}
      agent_sql: {failure_rate: 0.003/day, needs: [sql]}
    blocks:
      front: {standby: [web.1, web.2, dc.2]}
      agents: {at_least: 2, of: [agent_web, agent_app, agent_sql]}
      domain: {standby: [dc.1, dc.2], switch: agents}
  three_webs: {parameters: {webs: 3}}
  three_dcs: {parameters: {dcs: 3}}
