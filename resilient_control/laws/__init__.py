"""Feedback laws, the closed loop that they make, and the gains document."""
