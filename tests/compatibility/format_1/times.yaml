# Times that are not exponential.
mission_time: 300
components:
  bearing: {lifetime: {weibull: {shape: 2.5, scale: 2000}}, repair_time: {lognormal: {median: 5, sigma: 0.8}}}
  filter: {lifetime: {erlang: {stages: 3, mean: 900}}, repair_time: {fixed: 2}}
  card: {lifetime: {hyperexponential: [{probability: 0.1, mean: 100}, {probability: 0.9, mean: 5000}]}, mttr: 3}
system: {series: [bearing, filter, card]}
