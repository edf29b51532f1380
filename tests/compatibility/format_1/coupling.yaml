# Crews, dependencies, common causes and priority structures.
mission_time: 20
components:
  alarm: {mttf: 50, mttr: 3}
  tank: {mttf: 80, mttr: 6}
  guard: {mttf: 30, mttr: 2}
  blade: {mttf: 300, mttr: 9}
  generator: {mttf: 60, mttr: 4, count: 2}
  surge: {mttf: 500, mttr: 1}
crews:
  first: {size: 1, policy: priority, serves: [alarm, tank], description: Day shift}
  second: {policy: fifo, serves: [guard, blade]}
  third: {policy: shared, serves: [generator]}
dependencies:
  - {trigger: surge, fails: [generator.1], probability: 0.3, description: Burns a winding, source: Incident log}
common_causes:
  - {members: [generator], beta: 5%, name: bad fuel, description: One tank, source: A guess}
system:
  series: [{fails_in_order: [alarm, tank]}, {fails_first: [blade, guard]}, {parallel: [generator]}]
