"""Feedback laws that withstand the largest disturbance under a temporal-logic mission."""
