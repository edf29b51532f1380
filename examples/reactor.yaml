# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# What an assessor asks for: failure modes, an event tree with a tolerable hazard rate, and a parts count.
# The figures are made up for the example.
name: Reactor cooling
description: Emergency cooling of a batch reactor. The trip and the quench share one power supply.

components:
  supply: {mttf: 5 years, mttr: 12 h, source: Example figure}
  sensor: {mttf: 8 years, mttr: 8 h, detection: 2 weeks, count: 3, source: Example figure}
  controller:
    parts: controller_parts.csv
    mttr: 24 h
    needs: [supply]
    source: Parts count
  pump:
    mttf: 2 years
    mttr: 3 d
    count: 2
    dormancy: 0.2
    needs: [supply]
    source: Example figure
    failure_modes:
      seal leaks: {share: 60%, cause: Wear, severity: 5, detectability: 3, action: Fit a double seal}
      bearing seizes: {share: 30%, cause: Loss of oil, severity: 7, detectability: 4, action: Monitor vibration}
      motor burns out: {share: 10%, cause: Overload, severity: 7, detectability: 8}

blocks:
  trip: {series: [{at_least: 2, of: [sensor]}, controller]}
  quench: {standby: [pump]}

system:
  series: [trip, quench]

event_trees:
  runaway:
    frequency: 0.5 per year
    barriers:
      trip: trip            # A block of the model.
      quench: quench
      relief disc: 1%       # The chance that it fails.
    outcomes:
      shutdown: {trip: works}
      quenched: {trip: fails, quench: works}
      vented: {trip: fails, quench: fails, relief disc: works}
      rupture: otherwise

requirements:
  - availability >= 99.9%
  - {require: outcome_frequency <= 1e-5 per year, of: runaway.rupture}
