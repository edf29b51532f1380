# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# A control system in which only some units are doubled. Bare times are in hours.
name: SCADA system
mission_time: 1 year

components:
  collector: {mttf: 9000, mttr: 2, count: 4}
  controller: {mttf: 12000, mttr: 3, count: 3}
  supervisor: {mttf: 4500, mttr: 5, count: 2}
  logger: {mttf: 2000, mttr: 1}
  network: {mttf: 30000, mttr: 2}

system:
  series:
    - collector.1               # A number picks one unit of a component.
    - collector.2
    - parallel: [collector.3, collector.4]
    - controller.1
    - parallel: [controller.2, controller.3]
    - parallel: [supervisor]    # A bare name in a list is all its units.
    - logger
    - network
