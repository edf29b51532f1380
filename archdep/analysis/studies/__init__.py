"""Many designs or settings at once: differences, sweeps, uncertainty and optimisation."""
