# Proof tests and scheduled replacement.
mission_time: 20 months
components:
  valve: {failure_rate: 3e-6/h, test_interval: 1 year, mttr: 0, count: 2}
  seal: {mttf: 50 years, replace_every: 6 months}
system: {series: [{parallel: [valve]}, seal]}
