# Standby, failover and load sharing.
mission_time: 50
components:
  main: {mttf: 100, mttr: 5, count: 2, cost: 3}
  spare: {mttf: 150, mttr: 8, dormancy: 25%, cost: {running: 3, standby: 1}}
  relay: {mttf: 400, mttr: 20}
  node: {mttf: 200, mttr: 4, count: 3}
blocks:
  supply: {standby: [main, spare], active: 2, switch: relay, description: Two of three, source: Drawing 4}
  cluster: {at_least: 2, of: [node], coverage: 90%, switchover: 6 min, recovery: 2 h, load_factor: 1.5}
system: {series: [supply, cluster]}
