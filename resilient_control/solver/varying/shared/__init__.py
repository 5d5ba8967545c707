"""A path and one feedback for the whole run, at a cost that hardly grows with the horizon."""
