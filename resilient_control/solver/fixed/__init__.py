"""The search for a linear or polynomial law."""
