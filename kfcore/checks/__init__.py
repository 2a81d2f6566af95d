"""Goodness of fit, outliers, glitches, identifiability and the quick look."""
