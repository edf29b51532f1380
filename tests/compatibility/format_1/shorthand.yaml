# Counted copies, spreading, shares, mutual needs, a network of several points, shocks, and a paid crew that finishes its jobs.
mission_time: 20
components:
  zone: {mttf: 400, mttr: 3, count: 2}
  dns: {mttf: 200, mttr: 2, needs: [directory]}
  directory: {mttf: 100, mttr: 4, needs: [dns]}
  span: {mttf: 90, mttr: 5, count: 3}
subsystems:
  stripe:
    inputs: [zones]
    components:
      disk: {mttf: 300, mttr: 6, count: 3, spread_over: [zones]}
    system: {at_least: 60%, of: [disk]}
blocks:
  stripes: {use: stripe, count: 2, with: {zones: zone}}
  ring: {network: {connects: all, links: [[a, span.1, b], [b, span.2, c], [c, span.3, a]]}}
crews:
  splicer: {serves: [span], preempt: false, cost: 3/h}
common_causes:
  - {name: storm, members: [span], rate: 0.002, probability: 40%}
system: {series: [stripes, ring, dns]}
