"""Posteriors, summaries, comparisons, and their saved form."""
