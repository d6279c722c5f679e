"""Kinematics, elements, loads, constraints and the UFL forms. Knows no solver and no file."""
