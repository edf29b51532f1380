# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# Two bearings that wear out. Both are replaced on a schedule, failed or not. Try --set overhaul="2 years".
name: Wearing bearings
mission_time: 5 years

parameters: {overhaul: 6 months}

components:
  bearing:
    lifetime: {weibull: {shape: 2.5, scale: 2 years}}   # A shape above 1: the older, the likelier to fail.
    replace_every: $overhaul
    count: 2

system: {parallel: [bearing]}
