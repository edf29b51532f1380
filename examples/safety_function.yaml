# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# An overpressure trip. Its failures stay hidden until a proof test, so the measure is PFDavg, the mean chance of
# being dead when needed. The rates are those of dangerous undetected failures.
name: Overpressure trip
mission_time: 10 years

components:
  transmitter: {failure_rate: 1e-6/h, test_interval: 1 year, mttr: 8 h, count: 3}
  logic: {failure_rate: 10 FIT, test_interval: 5 years, mttr: 0}
  valve: {failure_rate: 3e-6/h, test_interval: 6 months, mttr: 24 h, count: 2}

system:
  series:
    - {at_least: 2, of: [transmitter]}
    - logic
    - parallel: [valve]
