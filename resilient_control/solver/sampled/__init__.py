"""The scenario method."""
