# Every way to give a unit's figures, in the spellings that people use.
archdep: 1
Name: Figures
description: Independent units in series.
TIME UNIT: Days
mission_time: 2 weeks
downtime_cost: €40/h
parameters: {base: 1e3 h, longer: 2 * $base, n: 3}
types:
  box: {MTTF: $longer, mttr: 90 min, cost: {running: €2/day, purchase: 300}}
  slow box: {type: box, repair_rate: 4 per day, cost: {repair: 50}}
components:
  no: &plain {failure_rate: 250000 FIT, mttr: 10hrs, source: Field returns, description: A plain unit}
  010: {<<: *plain, detection: 1800 s, logistics: 1 d}
  pompe à eau: {mtbf: 6 months, mttr: 0.5, cost: 1/d}
  link: {availability: 99.9%, mttr: 3 h}
  shelf: {type: slow box, count: $n - 1, needs: [link]}
  perfect: {failure_rate: 0}
system:
  series: [no, 010, pompe à eau, {parallel: [shelf]}, perfect]
requirements:
  - availability >= 90%
  - {require: reliability >= 0.999, time: 1 d, of: link}
  - single_points_of_failure == 0
uncertainty: {base: 500..2000 h}
