# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# The smallest dynamic model: two web servers, a database with a warm spare, and storage.
# Nothing is repaired, so the questions are how long it lasts and how likely it is to last 10 days.
name: Web service
time_unit: day
mission_time: 10 d

components:
  web: {failure_rate: 0.05/day, count: 2}
  database: {failure_rate: 0.01/day, dormancy: 0.8, count: 2}   # The idle one ages at 80% of the rate.
  storage: {failure_rate: 0.03/day}

system:
  series:
    - parallel: [web]
    - standby: [database]
    - storage
