# A chain and nets as components.
mission_time: 100
components:
  pair:
    markov:
      initial: both
      down: [none]
      transitions:
        - {from: both, to: one, rate: 0.02}
        - {from: one, to: none, mean: 100}
        - {from: one, to: both, mean: 2, cost: 10}
        - {from: none, to: one, mean: 2}
  pool:
    petri:
      places: {up: 3, hit: 0, soft: 0, hard: {tokens: 0, capacity: 3}}
      transitions:
        fail: {input: [up], output: [hit], rate: 0.01, times: up}
        mild: {input: [hit], output: [soft], weight: 3, priority: 2}
        grave: {input: [hit], output: [hard], weight: 1, priority: 2}
        reboot: {input: {soft: 1}, output: [up], inhibit: {hard: 2}, mean: 0.5}
        mend: {input: [hard], output: [up], guard: hard > 0, delay: {erlang: {stages: 1, mean: 8}}, cost: 100}
      up_when: up >= 2
      costs: [{rate: -1, when: up > 0, times: up}]
system: {series: [pair, pool]}
