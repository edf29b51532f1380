"""A failure rate as the sum over a list of parts, given inline or in a spreadsheet."""
