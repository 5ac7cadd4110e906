"""Validated problem data and the exact checkers. Nothing here imports a model, engine or heuristic."""
