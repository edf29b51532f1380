# Capacities in series, in parallel and on standby, against a share of their sum.
mission_time: 20
components:
  pump: {mttf: 100, mttr: 5, count: 3, capacity: 50}
  compressor: {mttf: 500, mttr: 2, capacity: 120}
  main: {mttf: 200, mttr: 8, capacity: 70}
  spare: {mttf: 90, mttr: 4, dormancy: 0, capacity: 30}
system: {demand: 75%, of: [{series: [{parallel: [pump]}, compressor]}, {standby: [main, spare]}]}
