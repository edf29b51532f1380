"""Default budgets. They stand here so that `--help` can show them without loading a solver."""

DEFAULT_MAX_STATES = 5_000_000
DEFAULT_TIMEOUT = 60.0
DEFAULT_CUT_SETS = 5
