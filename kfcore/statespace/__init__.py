"""Linear stochastic systems: exact steps, filter, smoother, spectra and paths, for any model."""
