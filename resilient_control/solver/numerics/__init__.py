"""Linear programs, SQP, scaling and derivatives."""
