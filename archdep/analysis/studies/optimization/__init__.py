"""The search for the best design over parameters and variants."""
