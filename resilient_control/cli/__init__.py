"""The `resilient-control` command."""
