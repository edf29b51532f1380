"""Pictures of a model: each view makes sheets, which are written as SVG, PNG or DOT."""
