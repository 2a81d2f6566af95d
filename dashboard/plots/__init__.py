"""Plots. Each is built once and then changes only its data, which keeps the zoom."""
