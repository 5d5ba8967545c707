"""The controller's side: when a mission runs, and which input goes out."""
