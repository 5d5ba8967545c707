"""What given gains withstand, worked out from the gains and the problem alone."""
