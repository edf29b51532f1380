# Two stocks: one for swaps that take no time, and one whose units then need a crew.
mission_time: 20
components:
  disk: {mttf: 50, mttr: 0, count: 2, cost: {repair: 7}}
  pump: {mttf: 40, detection: 1, mttr: 3, count: 2}
stocks:
  shelf: {size: 2, lead_time: 30, serves: [disk], cost: {purchase: 400, holding: 0.5}, description: Hot swap, source: A guess}
  seals: {size: 1, lead_time: 10, serves: [pump]}
crews:
  fitter: {serves: [pump]}
system: {series: [{parallel: [disk]}, {parallel: [pump]}]}
requirements:
  - {require: fill_rate >= 50%, of: seals}
