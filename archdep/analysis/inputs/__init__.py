"""The loaded model, the times asked about, and its description."""
