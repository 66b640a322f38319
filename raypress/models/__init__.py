"""Physics: materials, spacecraft, heat, light sources and Fourier tables."""
