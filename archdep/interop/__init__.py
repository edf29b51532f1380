"""Files for Storm, PRISM, GreatSPN, SCRAM and Graphviz, and running the checkers on them."""
