"""Declarative builders, one for each formulation, and the sparse arrays that they compile to."""
