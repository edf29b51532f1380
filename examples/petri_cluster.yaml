# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# Three nodes as tokens in a Petri net. The cluster earns while it is up, and pays a penalty while it is down.
name: Cluster with profit and penalty
mission_time: 30 d

components:
  cluster:
    petri:
      places: {healthy: 3, faulty: 0, in_repair: {tokens: 0, capacity: 2}}   # The workshop has two benches.
      transitions:
        fail: {input: [healthy], output: [faulty], mean: 200 h, times: healthy}   # Each node at this rate.
        detect: {input: [faulty], output: [in_repair], mean: 30 min, times: faulty}
        repair: {input: [in_repair], output: [healthy], mean: 10 h, times: in_repair, cost: 500}
      up_when: healthy > 0
      costs:
        - {when: healthy > 0, rate: -300/h}     # A profit is a negative cost.
        - {when: healthy == 0, rate: 200/h}

system: cluster
