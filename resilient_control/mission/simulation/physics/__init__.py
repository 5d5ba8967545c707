"""A differential drive in MuJoCo. Only `body.py` imports that."""
