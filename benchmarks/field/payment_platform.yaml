# Card authorisation from two active data centres, with one ledger that fails over between them. The figures are made up.
name: Payment platform, two sites
mission_time: 90 d
downtime_cost: €150000/h
parameters: {switches: 4, dbas: 1, promotion: 95%, release_beta: 8%}
types:
  server: {mttf: 2 years, detection: 2 min, mttr: 4 h, cost: {purchase: 9000, running: 180/month}}
  service: {mttf: 45 d, detection: 1 min, mttr: 12 min, cost: 260/month}
  database: {mttf: 9 months, detection: 3 min, mttr: 3 h, cost: {purchase: 60000, running: 2400/month, repair: 800}}
  hsm: {mttf: 7 years, logistics: 24 h, mttr: 3 h, cost: {purchase: 35000, repair: 6000}}
  firewall: {mttf: 4 years, mttr: 5 h, cost: {purchase: 28000}}
  circuit: {failure_rate: 1.5 per year, mttr: 5 h, cost: 1100/month}
subsystems:
  site:
    components:
      facility: {mttf: 12 years, mttr: 6 h, description: Loss of power or cooling in the hall}
      isp: {type: circuit, count: 2}
      fw_a: {type: firewall}
      fw_b: {type: firewall}
      gateway: {type: service, count: 3}
      switch: {type: service, count: $switches, description: Routes and authorises ISO 8583 messages}
      fraud: {type: service, count: 2}
      stand_in_rules: {type: service, description: Static limits while scoring is down}
      hsm: {type: hsm, count: 2}
      vault: {type: server, count: 3}
      scheme_line: {type: circuit}
      scheme_backup: {type: circuit, dormancy: 0.5, cost: {standby: 400/month}}
      db: {type: database, count: 2, needs: [facility]}
    blocks:
      edge: {standby: [fw_a, fw_b], switchover: 5 s, coverage: 98%, recovery: 25 min}
      switching: {at_least: 2, of: [switch], load_factor: 1.4}
      risk: {parallel: [fraud, stand_in_rules]}
      tokens: {at_least: 2, of: [vault]}
      scheme: {standby: [scheme_line, scheme_backup], switchover: 40 s}
    system: {series: [facility, {parallel: [isp]}, edge, {parallel: [gateway]}, switching, risk, {parallel: [hsm]}, tokens, scheme]}
components:
  traffic_manager: {availability: 99.999%, mttr: 20 min, cost: 900/month}
  card_scheme: {availability: 99.995%, mttr: 35 min}
  certificates: {mttf: 6 years, detection: 10 min, mttr: 45 min, description: An expired certificate or key}
  interconnect: {type: circuit, count: 2}
  broker: {type: server, count: 3}
  clearing_job: {mttf: 60 d, detection: 30 min, mttr: 90 min}
  bank_sftp: {availability: 99.8%, mttr: 3 h}
blocks:
  north: {use: site}
  south: {use: site}
  north_db: {parallel: [north.db], coverage: 99%, recovery: 20 min}
  south_db: {parallel: [south.db]}
  ledger: {standby: [north_db, south_db], switchover: 4 min, coverage: $promotion, recovery: 50 min}
  front:
    parallel: [north, {series: [south, {parallel: [interconnect]}]}]
    switchover: 30 s
    coverage: 97%
    recovery: 15 min
  authorise: {series: [traffic_manager, certificates, card_scheme, front, ledger]}
  settle: {series: [ledger, {at_least: 2, of: [broker]}, clearing_job, bank_sftp]}
system: authorise
common_causes:
  - {name: bad switch release, members: [north.switch, south.switch], beta: $release_beta}
  - {name: HSM firmware, members: [north.hsm, south.hsm], beta: 2%}
dependencies:
  - {trigger: north.facility, fails: [north.db], probability: 30%, description: Recovery after an unclean stop}
  - {trigger: south.facility, fails: [south.db], probability: 30%, description: Recovery after an unclean stop}
crews:
  dba: {size: $dbas, serves: [north.db, south.db]}
  key_custodians: {policy: fifo, serves: [north.hsm, south.hsm]}
requirements:
  - availability >= 99.98%
  - {require: downtime_per_year <= 20 min, of: ledger}
  - {require: availability >= 99.5%, of: settle}
variants:
  staged_releases: {parameters: {release_beta: 1%}}
  drilled_failover: {parameters: {promotion: 99%, dbas: 2}}
