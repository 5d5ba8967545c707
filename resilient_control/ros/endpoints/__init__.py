"""One module for each group of topics that a node speaks or listens on."""
