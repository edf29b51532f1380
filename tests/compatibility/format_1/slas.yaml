components:
  disk: {failure_rate: 40% AFR, mttr: 3 h}
  link: {mttf: 10^3 h, mttr: 1 h}
system: {series: [disk, link]}
slas:
  storage: {of: disk, downtime: 2 h, period: 1 year, description: Of the disk alone, source: The contract}
  uptime: {target: 99.9%, fee: $500, credits: {99.9%: 10%, 99%: 50%}}
requirements:
  - {require: breach_probability <= 20%, of: storage}
  - {require: expected_credit <= $10, of: uptime}
