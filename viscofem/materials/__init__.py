"""Energies, viscosities and the compiled update of the viscous state. Knows no mesh."""
