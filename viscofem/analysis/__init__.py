"""Runs a model from its description to its results."""
