# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# Triple modular redundancy: two of three channels must agree. A shared fault can take all three at once.
name: Two-out-of-three voter
mission_time: 730 h

components:
  channel: {failure_rate: 100000 FIT, count: 3}     # One FIT is one failure in 1e9 hours.
  voter: {failure_rate: 500 FIT}

common_causes:
  - {name: shared fault, members: [channel], beta: 2%}

system:
  series:
    - {at_least: 2, of: [channel]}
    - voter
