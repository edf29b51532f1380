"""The verdicts on one design: `analyze` and `check`."""
