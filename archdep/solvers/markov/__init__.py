"""State-space search and continuous-time Markov chain numerics."""
