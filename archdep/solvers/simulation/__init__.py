"""Monte Carlo simulation, vectorised over replications, with importance sampling for rare failures."""
