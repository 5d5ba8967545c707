"""Proofs about every law at once: caps on ε, and requirements that cannot be met together."""
