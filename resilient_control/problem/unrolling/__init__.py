"""From a formula to what it demands at each step."""
