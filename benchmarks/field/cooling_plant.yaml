# Chilled water for three data halls: N+1 chiller trains, headered pumps and towers whose fans wear. The figures are made up.
name: Chilled water plant, 6 MW
mission_time: 1 year
downtime_cost: $90000/h
parameters: {mechanics: 2, crahs: 6, compressor_parts: 3 d}
types:
  pump: {mttf: 35000 h, mttr: 14 h, dormancy: 0.1, cost: {purchase: 28000, running: 5/h, standby: 0/h, repair: 2500}}
  valve: {mttf: 250000 h, mttr: 6 h, cost: {purchase: 4000}}
  board: {mttf: 400000 h, mttr: 10 h, cost: {purchase: 70000}}
  crah: {mttf: 45000 h, detection: 15 min, mttr: 7 h, cost: {purchase: 32000, running: 1.1/h, repair: 900}}
  controller: {mttf: 120000 h, mttr: 5 h, cost: {purchase: 12000}}
subsystems:
  train:
    inputs: [power]
    components:
      chiller:
        mttf: 9000 h
        mttr: 10 h
        dormancy: 0.1
        needs: [power]
        cost: {purchase: 620000, running: 38/h, standby: 1/h, repair: 3500}
      compressor: {mttf: 140000 h, logistics: $compressor_parts, mttr: 60 h, dormancy: 0, cost: {repair: 85000}}
      primary_pump: {type: pump, needs: [power]}
      isolation: {type: valve}
    system: {series: [chiller, compressor, primary_pump, isolation]}
  hall:
    components:
      crah: {type: crah, count: $crahs}
      branch: {mttf: 60 years, mttr: 9 h, description: Leak in the branch pipework}
    system: {series: [branch, {at_least: $crahs - 1, of: [crah], load_factor: 1.3}]}
components:
  board_a: {type: board}
  board_b: {type: board}
  changeover: {mttf: 300000 h, mttr: 4 h, description: Transfer switch of the swing equipment}
  swing_feed: {needs: [changeover, either_board]}
  tower:
    count: 4
    lifetime: {weibull: {shape: 2.2, scale: 5 years}}
    mttr: 36 h
    cost: {purchase: 180000, running: 4/h, repair: 9000}
  condenser_a: {type: pump, needs: [board_a]}
  condenser_b: {type: pump, needs: [board_b]}
  condenser_c: {type: pump, needs: [swing_feed]}
  secondary_a: {type: pump, needs: [board_a]}
  secondary_b: {type: pump, needs: [board_b]}
  secondary_c: {type: pump, needs: [swing_feed]}
  mains_water: {failure_rate: 0.4 per year, mttr: 7 h}
  borehole: {mttf: 4000 h, dormancy: 0.05, mttr: 24 h, cost: {purchase: 55000}}
  plc_a: {type: controller}
  plc_b: {type: controller}
  header: {mttf: 90 years, mttr: 20 h}
blocks:
  either_board: {parallel: [board_a, board_b]}
  t1: {use: train, with: {power: board_a}}
  t2: {use: train, with: {power: board_b}}
  t3: {use: train, with: {power: swing_feed}}
  t4: {use: train, with: {power: swing_feed}}
  controls: {standby: [plc_a, plc_b], coverage: 98%, recovery: 30 min}
  chillers: {standby: [t1, t2, t3, t4], active: 3, switch: controls, coverage: 97%, recovery: 40 min}
  condenser: {standby: [condenser_a, condenser_b, condenser_c], active: 2}
  secondary: {standby: [secondary_a, secondary_b, secondary_c], active: 2, coverage: 99%, recovery: 15 min}
  makeup: {standby: [mains_water, borehole]}
  heat_rejection: {series: [{at_least: 3, of: [tower]}, condenser, makeup]}
  plant: {series: [chillers, heat_rejection, secondary, header]}
  hall1: {use: hall}
  hall2: {use: hall}
  hall3: {use: hall}
system: {series: [plant, hall1, hall2, hall3]}
common_causes:
  - {name: fouled condensers, members: [t1.chiller, t2.chiller, t3.chiller, t4.chiller], beta: 2%}
  - {name: control software, members: [plc_a, plc_b], beta: 10%}
crews:
  refrigeration:
    policy: fifo
    serves: [t1.chiller, t2.chiller, t3.chiller, t4.chiller, t1.compressor, t2.compressor, t3.compressor, t4.compressor]
  mechanical:
    size: $mechanics
    serves: [secondary_a, secondary_b, secondary_c, condenser_a, condenser_b, condenser_c, t1.primary_pump, t2.primary_pump, t3.primary_pump, t4.primary_pump, tower]
requirements:
  - availability >= 99.95%
  - {require: downtime_per_year <= 3 h, of: plant}
variants:
  stocked_compressor: {parameters: {compressor_parts: 4 h}}
  one_mechanic: {parameters: {mechanics: 1}}
