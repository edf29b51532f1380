# Parts lists, failure modes and event trees.
components:
  board:
    mttr: 24 h
    parts:
      file: board.csv
      decimal: comma
      columns: {name: Artikel, rate: Wert, quantity: Stk, unit: Einh, factors: [Temp], ignore: [Breite]}
  fan: {parts: {file: fan.xlsx, sheet: Fitted}, mttr: 2 h}
  supply:
    mttr: 8 h
    parts: {unit: per million hours, list: [{name: Transformer, rate: 2, quantity: 2, factors: {heat: 2.5}}]}
    failure_modes:
      open: {share: 70%, cause: Age, severity: 6, detectability: 2, action: Inspect it}
      short: {share: 30%, severity: 9, detectability: 5, occurrence: 3}
occurrence_scale: [1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1]
blocks: {controller: {series: [board, fan, supply]}}
system: controller
event_trees:
  overpressure:
    description: The outlet is blocked.
    source: Hazard study
    frequency: 0.5 per year
    barriers: {trip: {block: controller}, disc: {probability: 1%}}
    outcomes:
      stop: {trip: works}
      vent: [{trip: fails, disc: works}]
      burst: otherwise
requirements:
  - {require: outcome_frequency <= 1e-6 per year, of: overpressure.burst}
