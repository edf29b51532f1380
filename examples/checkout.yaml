# A shop that promises 99.9% each month, and pays credits when it misses that. The figures are made up.
name: Checkout service
parameters: {recovery: 3 h}
components:
  app: {mttf: 2 months, mttr: 30 min, count: 2}
  primary: {mttf: 3 months, mttr: 8 h}
  replica: {mttf: 3 months, mttr: 8 h}
  gateway: {mttf: 6 months, mttr: 40 min}
blocks:
  database: {standby: [primary, replica], switchover: 2 min, coverage: 90%, recovery: $recovery}
system: {series: [gateway, {parallel: [app]}, database]}
slas:
  uptime:
    target: 99.9%
    fee: $10000
    credits: {99.9%: 10%, 99%: 25%}
requirements:
  - availability >= 99.9%
  - breach_probability <= 8%
variants:
  drilled: {parameters: {recovery: 20 min}}
