"""Which branches of the formula to take, in what order, and when."""
