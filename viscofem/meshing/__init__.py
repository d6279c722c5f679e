"""Meshes as plain arrays with named groups: generators, clean-up and geometry."""
