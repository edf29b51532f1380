"""What the measures owe to each input: perturbations, importance and causes."""
