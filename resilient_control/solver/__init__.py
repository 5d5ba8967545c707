"""Programs that propose laws. `certify` decides what they withstand."""
