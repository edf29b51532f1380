time_unit: day
types: {vm: {mttf: 40, mttr: 1 h}}
subsystems:
  region:
    description: Servers behind a name service.
    inputs: [dns]
    parameters: {replicas: 1}
    types: {store: {mttf: 1 year, mttr: 4 h}}
    components: {app: {type: vm, count: $replicas, needs: [dns]}, db: {type: store, count: 2}}
    blocks: {front: {parallel: [app]}}
    crews: {ops: {serves: [db]}}
    dependencies: [{trigger: db.1, fails: [app], probability: 1%}]
    common_causes: [{members: [db], beta: 2%}]
    system: {series: [front, {parallel: [db]}]}
