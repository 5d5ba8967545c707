"""Reading, merging and saving problem files."""
