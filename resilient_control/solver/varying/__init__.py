"""The search for a time-varying law."""
