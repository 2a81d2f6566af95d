"""Thinning a long series."""

from kfcore.plots.chart import extremes

__all__ = ["extremes"]
