"""The measures, and the one evaluator that answers them for every command."""
