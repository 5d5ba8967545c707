"""Bags on disk: MCAP and SQLite files, read as streams of messages, and written."""
