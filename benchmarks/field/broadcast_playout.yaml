# Four television channels with main and backup playout, a shared spare encoder and two uplinks. The figures are made up.
name: Playout centre and satellite uplink
mission_time: 30 d
downtime_cost: €45000/h
parameters: {engineers: 1, automation_beta: 5%}
types:
  playout: {mttf: 120 d, mttr: 45 min, cost: {purchase: 38000, running: 220/month}}
  encoder: {mttf: 2 years, mttr: 4 h, cost: {purchase: 16000, repair: 1500}}
  appliance: {mttf: 6 years, mttr: 6 h, cost: {purchase: 22000}}
  amplifier: {mttf: 30000 h, logistics: 5 d, mttr: 4 h, dormancy: 0.3, cost: {purchase: 75000, running: 1.2/h, standby: 0.3/h, repair: 18000}}
subsystems:
  channel:
    inputs: [media, red, blue, spare]
    components:
      main: {type: playout, needs: [media, red]}
      backup: {type: playout, needs: [blue], description: Plays from its own cache}
      changeover: {mttf: 25 years, mttr: 1 h}
      encoder: {type: encoder}
    blocks:
      source: {standby: [main, backup], switch: changeover, switchover: 4 s, coverage: 97%, recovery: 5 min}
      coding: {standby: [encoder, spare], switchover: 10 s, coverage: 98%, recovery: 10 min}
    system: {series: [source, coding]}
  uplink:
    parameters: {fades: 5 per year}
    components:
      fibre: {failure_rate: 0.6 per year, mttr: 8 h, cost: 1500/month}
      modulator: {type: appliance}
      hpa: {type: amplifier, count: 2}
      antenna: {mttf: 12 years, mttr: 18 h}
      rain: {failure_rate: $fades, mttr: 12 min}
    system: {series: [fibre, modulator, {standby: [hpa], switchover: 2 s}, antenna, rain]}
components:
  technical_power: {mttf: 15 years, mttr: 90 min}
  fabric_red: {mttf: 3 years, mttr: 2 h}
  fabric_blue: {mttf: 3 years, mttr: 2 h}
  clock: {type: appliance, count: 2}
  storage_node: {mttf: 18 months, mttr: 10 h, count: 5, cost: {purchase: 30000}}
  spare_encoder: {type: encoder, dormancy: 0.5}
  mux: {type: appliance, count: 2}
  transponder: {mttf: 25 years, mttr: 12 h, cost: 110000/month}
blocks:
  library: {at_least: 4, of: [storage_node]}
  one: {use: channel, with: {media: library, red: fabric_red, blue: fabric_blue, spare: spare_encoder}}
  news: {use: channel, with: {media: library, red: fabric_red, blue: fabric_blue, spare: spare_encoder}}
  sport: {use: channel, with: {media: library, red: fabric_red, blue: fabric_blue, spare: spare_encoder}}
  kids: {use: channel, with: {media: library, red: fabric_red, blue: fabric_blue, spare: spare_encoder}}
  home_dish: {use: uplink}
  remote_dish: {use: uplink, with: {fades: 3 per year}}
  multiplex: {standby: [mux], switchover: 3 s, coverage: 99%, recovery: 15 min}
  diversity: {standby: [home_dish, remote_dish], switchover: 20 s, coverage: 95%, recovery: 10 min}
  transmission: {series: [technical_power, {parallel: [clock]}, multiplex, diversity, transponder]}
  flagship: {series: [one, transmission]}
system: {series: [one, news, sport, kids, transmission]}
common_causes:
  - name: corrupt schedule
    beta: $automation_beta
    members: [one.main, one.backup, news.main, news.backup, sport.main, sport.backup, kids.main, kids.backup]
  - {name: GNSS jamming, members: [clock], beta: 10%}
dependencies:
  - {trigger: technical_power, fails: [storage_node.1, storage_node.2], probability: 15%}
crews:
  shift:
    size: $engineers
    serves: [mux, one.main, one.backup, news.main, news.backup, sport.main, sport.backup, kids.main, kids.backup]
  workshop: {policy: shared, serves: [one.encoder, news.encoder, sport.encoder, kids.encoder, spare_encoder]}
requirements:
  - availability >= 99.97%
  - {require: downtime_per_year <= 90 min, of: flagship}
variants:
  two_on_shift: {parameters: {engineers: 2}}
  checked_schedules: {parameters: {automation_beta: 1%}}
