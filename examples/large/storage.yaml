# Twenty 9+3 stripes over twelve racks. Each stripe has one disk in each rack.
name: EC 9+3, 12 racks x 20 disks
mission_time: 1 year
parameters: {k: 9}
types:
  disk: {failure_rate: 1.5% per year, detection: 15 min, mttr: 2 d, cost: {purchase: 400, repair: 450}}
components:
  rack: {mttf: 2 years, mttr: 4 h, count: 12}
subsystems:
  stripe:
    inputs: [racks]
    components:
      disk: {type: disk, count: 12, spread_over: [racks]}
    system: {at_least: $k, of: [disk]}
blocks:
  stripes: {use: stripe, count: 20, with: {racks: rack}}
system: {series: [stripes]}
requirements: [availability >= 99.9999%]
variants:
  ec84: {parameters: {k: 8}}
  durability: {components: {rack: {failure_rate: 0}}, requirements: [unreliability <= 1e-8]}  # Outages lose no data.
