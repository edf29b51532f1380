# Includes, subsystems and variants.
include: [catalogue.yml]
mission_time: 30 d
parameters: {size: 2}
components: {names: {mttf: 5 years, mttr: 10 min}}
blocks:
  east: {use: region, with: {dns: names, replicas: $size}}
  west: {use: region, with: {dns: names}}
system: {parallel: [east, west]}
variants:
  smaller: {parameters: {size: 1}, components: {names: {mttr: 1 h}}}
  alone:
    description: One region only.
    mission_time: 10 d
    downtime_cost: 5/h
    types: {vm: {mttf: 20 d, mttr: 2 h}}
    blocks: {west: names}
    crews: {desk: {serves: [names]}}
    dependencies: [{trigger: names, fails: [east.app.1]}]
    common_causes: [{members: [east.app], beta: 1%}]
    event_trees: {call: {frequency: 2/day, barriers: [east], outcomes: {served: {east: works}, lost: otherwise}}}
    system: {series: [east, west]}
    requirements: [downtime_per_year <= 4 h]
