"""Affine arithmetic: enclose every value that a function takes over a zonotope."""
