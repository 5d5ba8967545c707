"""The gains document, in files and messages."""
