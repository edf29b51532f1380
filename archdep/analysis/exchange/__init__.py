"""Other tools: exports, imports, and the comparison of answers."""
