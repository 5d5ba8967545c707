"""The geometry of zonotopes, which both proofs and the attacks use."""
