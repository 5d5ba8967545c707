"""Expressions and formulas, from text."""
