"""From the text of a model to a `System`: YAML with positions, schema, units, parameters and checks."""
