"""The proof for any other plant or law, by enclosing its runs in zonotopes."""
