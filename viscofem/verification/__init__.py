"""Exact solutions, and the models that they check. Shared by demos, benchmarks and tests."""
