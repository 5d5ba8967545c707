"""Pictures of missions and of resilience maps. Importing a module here imports matplotlib."""
