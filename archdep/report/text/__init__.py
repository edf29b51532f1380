"""Documents, numbers and tables, in any output format."""
