# Ten access sites and two hubs on a protected fibre ring with one chord; two splicing teams. The figures are made up.
name: Metro Ethernet ring
mission_time: 1 year
downtime_cost: £6000/h
parameters: {cuts: 0.012/year, splicers: 2, battery: 6 h}
types:
  span: {detection: 10 min, logistics: 2 h, mttr: 7 h, cost: {repair: 4500}}
  duct: {mttf: 25 years, mttr: 30 h, cost: {repair: 30000}}
  router: {mttf: 150000 h, logistics: 2 h, mttr: 2 h, cost: {purchase: 65000, running: 300/month}}
  transit: {availability: 99.9%, mttr: 3 h, cost: 3800/month}
subsystems:
  access:
    inputs: [grid]
    components:
      switch: {mttf: 180000 h, logistics: 3 h, mttr: 1 h, cost: {purchase: 11000, running: 90/month, repair: 1200}}
      rectifier: {mttf: 250000 h, logistics: 3 h, mttr: 1 h, count: 2, needs: [grid], cost: {purchase: 900}}
      battery: {mttf: $battery, dormancy: 0, mttr: 8 h, description: Runs flat and recharges, cost: {purchase: 2500}}
    blocks:
      power: {standby: [{parallel: [rectifier]}, battery]}
    system: {series: [switch, power]}
  hub:
    components:
      building: {mttf: 20 years, mttr: 5 h}
      chassis: {type: router}
      supervisor: {mttf: 3 years, mttr: 4 h, count: 2, cost: {purchase: 14000}}
    blocks:
      control: {standby: [supervisor], switchover: 3 s, coverage: 96%, recovery: 12 min}
    system: {series: [building, chassis, control]}
components:
  grid_north: {failure_rate: 0.7 per year, mttr: 90 min}
  grid_south: {failure_rate: 1.1 per year, mttr: 90 min}
  transit_w: {type: transit}
  transit_e: {type: transit}
  bridge: {type: duct, description: Both halves of the ring cross the river here}
  west_entry: {type: duct}
  hub_w_harbour: {type: span, failure_rate: 6 * $cuts, needs: [west_entry]}
  harbour_market: {type: span, failure_rate: 4 * $cuts}
  market_campus: {type: span, failure_rate: 9 * $cuts, needs: [bridge]}
  campus_airport: {type: span, failure_rate: 14 * $cuts}
  airport_stadium: {type: span, failure_rate: 7 * $cuts}
  stadium_hub_e: {type: span, failure_rate: 5 * $cuts}
  hub_e_hospital: {type: span, failure_rate: 3 * $cuts}
  hospital_mill: {type: span, failure_rate: 8 * $cuts}
  mill_riverside: {type: span, failure_rate: 11 * $cuts, needs: [bridge]}
  riverside_quarry: {type: span, failure_rate: 12 * $cuts}
  quarry_oldtown: {type: span, failure_rate: 6 * $cuts}
  oldtown_hub_w: {type: span, failure_rate: 4 * $cuts, needs: [west_entry]}
  chord: {type: span, failure_rate: 10 * $cuts}
blocks:
  hub_w: {use: hub}
  hub_e: {use: hub}
  harbour: {use: access, with: {grid: grid_north}}
  market: {use: access, with: {grid: grid_north}}
  campus: {use: access, with: {grid: grid_north}}
  airport: {use: access, with: {grid: grid_north}}
  stadium: {use: access, with: {grid: grid_north}}
  hospital: {use: access, with: {grid: grid_south}}
  mill: {use: access, with: {grid: grid_south}}
  riverside: {use: access, with: {grid: grid_south}}
  quarry: {use: access, with: {grid: grid_south}}
  oldtown: {use: access, with: {grid: grid_south}}
  to_hospital:
    network:
      from: internet
      to: hospital
      links: &ring
        - [internet, transit_w, hub_w]
        - [internet, transit_e, hub_e]
        - [hub_w, hub_w_harbour, harbour]
        - [harbour, harbour_market, market]
        - [market, market_campus, campus]
        - [campus, campus_airport, airport]
        - [airport, airport_stadium, stadium]
        - [stadium, stadium_hub_e, hub_e]
        - [hub_e, hub_e_hospital, hospital]
        - [hospital, hospital_mill, mill]
        - [mill, mill_riverside, riverside]
        - [riverside, riverside_quarry, quarry]
        - [quarry, quarry_oldtown, oldtown]
        - [oldtown, oldtown_hub_w, hub_w]
        - [campus, chord, riverside]
  to_harbour: {network: {from: internet, to: harbour, links: *ring}}
  to_market: {network: {from: internet, to: market, links: *ring}}
  to_campus: {network: {from: internet, to: campus, links: *ring}}
  to_airport: {network: {from: internet, to: airport, links: *ring}}
  to_stadium: {network: {from: internet, to: stadium, links: *ring}}
  to_mill: {network: {from: internet, to: mill, links: *ring}}
  to_riverside: {network: {from: internet, to: riverside, links: *ring}}
  to_quarry: {network: {from: internet, to: quarry, links: *ring}}
  to_oldtown: {network: {from: internet, to: oldtown, links: *ring}}
system: {series: [to_harbour, to_market, to_campus, to_airport, to_stadium, to_hospital, to_mill, to_riverside, to_quarry, to_oldtown]}
common_causes:
  - {name: router software, members: [hub_w.supervisor, hub_e.supervisor], beta: 3%}
crews:
  splicing:
    size: $splicers
    policy: fifo
    serves: [hub_w_harbour, harbour_market, market_campus, campus_airport, airport_stadium, stadium_hub_e, hub_e_hospital, hospital_mill, mill_riverside, riverside_quarry, quarry_oldtown, oldtown_hub_w, chord]
  field:
    serves: [hospital.switch, airport.switch, harbour.switch, market.switch, campus.switch, stadium.switch, mill.switch, riverside.switch, quarry.switch, oldtown.switch]
requirements:
  - availability >= 99.9%
  - {require: availability >= 99.99%, of: to_hospital}
  - {require: availability >= 99.98%, of: to_airport}
variants:
  one_splicer: {parameters: {splicers: 1}}
  big_batteries: {parameters: {battery: 12 h}}
