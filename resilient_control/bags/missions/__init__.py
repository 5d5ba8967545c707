"""Bags that our recorder wrote: their missions, run again or played to live nodes."""
