# River intake, two treatment streams and high-lift pumps, with a reservoir that bridges short stops. The figures are made up.
name: Water treatment works, 80 Ml/d
mission_time: 5 years
downtime_cost: £12000/h
parameters: {storage: 18 h, fitters: 2}
types:
  large_pump: {mttf: 14000 h, logistics: 8 h, mttr: 30 h, dormancy: 0.1, cost: {purchase: 140000, running: 32/h, standby: 0/h, repair: 7000}}
  dosing_pump: {mttf: 6000 h, detection: 20 min, mttr: 5 h, dormancy: 0.05, cost: {purchase: 6000, repair: 350}}
  analyser: {mttf: 18 months, mttr: 6 h, cost: {purchase: 8000, repair: 200}}
subsystems:
  dosing:
    components:
      tank: {mttf: 30 years, mttr: 24 h}
      duty: {type: dosing_pump}
      assist: {type: dosing_pump}
    blocks:
      pumps: {standby: [duty, assist], coverage: 96%, recovery: 1 h}
    system: {series: [tank, pumps]}
  stream:
    components:
      mixer: {mttf: 5 years, mttr: 20 h, cost: {repair: 3000}}
      clarifier: {mttf: 3 years, mttr: 3 d, cost: {repair: 12000}}
      filter: {mttf: 2 years, mttr: 2 d, count: 4, cost: {repair: 5000}}
    blocks:
      coagulant: {use: dosing}
    system: {series: [coagulant, mixer, clarifier, {at_least: 3, of: [filter], load_factor: 1.25}]}
components:
  grid: {failure_rate: 2.5 per year, mttr: 2 h}
  generator: {mttf: 900 h, dormancy: 0.02, mttr: 20 h, cost: {purchase: 420000, running: 310/h, standby: 2/h}}
  switchboard: {mttf: 35 years, mttr: 16 h}
  river: {mttf: 6 years, mttr: 20 h, description: Intake closed for pollution}
  screen: {mttf: 1 year, mttr: 10 h, count: 2}
  low_lift: {type: large_pump, count: 3}
  high_lift: {type: large_pump, count: 4}
  chlorine_monitor: {type: analyser, count: 3}
  plc: {mttf: 10 years, mttr: 6 h, count: 2}
  reservoir: {mttf: $storage, dormancy: 0, mttr: 24 h, description: Runs empty and refills}
  trunk_main: {failure_rate: 0.15 per year, detection: 1 h, mttr: 22 h, count: 2, cost: {repair: 60000}}
blocks:
  power: {standby: [grid, generator], switchover: 2 min, coverage: 97%, recovery: 90 min}
  intake: {series: [river, {parallel: [screen]}, {standby: [low_lift], active: 2}]}
  stream_a: {use: stream}
  stream_b: {use: stream}
  chlorine: {use: dosing}
  disinfection: {series: [chlorine, {at_least: 2, of: [chlorine_monitor]}]}
  control: {standby: [plc], coverage: 98%, recovery: 1 h}
  delivery: {standby: [high_lift], active: 3}
  works: {series: [power, switchboard, control, intake, {parallel: [stream_a, stream_b]}, disinfection, delivery]}
  supply: {standby: [works, reservoir]}
system: {series: [supply, {parallel: [trunk_main]}]}
dependencies:
  - {trigger: grid, fails: [trunk_main.1], probability: 1%, description: Surge after a pump trip}
  - {trigger: river, fails: [screen], probability: 20%}
common_causes:
  - {name: crystallised hypochlorite, members: [chlorine.duty, chlorine.assist], beta: 6%}
  - {name: flooded pump hall, members: [low_lift], beta: 1%}
crews:
  fitters: {size: $fitters, serves: [high_lift, low_lift, generator, screen]}
  instruments: {policy: fifo, serves: [chlorine_monitor, plc]}
requirements:
  - availability >= 99.9%
  - {require: availability >= 99.5%, of: works}
variants:
  second_reservoir: {parameters: {storage: 36 h}}
