# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# Two servers whose repair follows a rule that no structure has: if both are down, they come back together.
name: Servers restored together
mission_time: 1 year

components:
  servers:
    markov:
      initial: both
      down: [none]
      transitions:
        - {from: both, to: one, rate: 0.002/h}
        - {from: one, to: both, mean: 4 h}
        - {from: one, to: none, rate: 0.001/h}
        - {from: none, to: both, mean: 6 h}
  network: {mttf: 5 years, repair_time: {erlang: {stages: 3, mean: 2 h}}}

system: {series: [servers, network]}
