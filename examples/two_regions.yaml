# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# A cloud service that runs in one region and fails over to another, behind shared DNS.
name: Two-region cloud service
mission_time: 30 d

types:
  vm: {mttf: 60 d, mttr: 30 min, cost: $0.20/h}
  database: {availability: 99.95%, mttr: 1 h, cost: $0.90/h}    # An SLA, with the length of a typical outage.

components:
  dns: {availability: 99.999%, mttr: 20 min}
  east_app: {type: vm, count: 2}
  east_db: {type: database}
  west_app: {type: vm, dormancy: 0.2, cost: {standby: $0.02/h}}
  west_db: {type: database}

blocks:
  east: {series: [{parallel: [east_app]}, east_db]}
  west: {series: [west_app, west_db]}
  regions:
    standby: [east, west]
    switchover: 3 min           # Even a failover that works is a short outage.
    coverage: 95%               # One in twenty does not work,
    recovery: 45 min            # and someone has to step in.

system: {series: [dns, regions]}

downtime_cost: $2000/h
