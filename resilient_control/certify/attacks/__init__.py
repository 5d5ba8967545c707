"""Search for disturbances that break a law. They bound its resilience from above."""
