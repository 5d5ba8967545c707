"""The planner's side: what to solve next."""
