"""What the user states: plant, regions, formula and options."""
