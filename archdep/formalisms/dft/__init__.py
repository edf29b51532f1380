"""Dynamic fault trees, with the meaning that Storm gives to Galileo files."""
