"""Four independent translations of a system, each with its own model and its way to be solved."""
