"""Solutions without a mesh and without the compiled kernel: SciPy integrates the equations."""
