"""The staggered Newton iteration, its linear solver, and the steps in time."""
