"""The solver beside Zak's heuristic, a planner's sort and CP-SAT. Run it with `make bench`."""
