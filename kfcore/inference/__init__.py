"""Priors, nested sampling, summaries and saved results."""
