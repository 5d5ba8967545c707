"""Gains of their own at each step: the linear program over all affine laws."""
