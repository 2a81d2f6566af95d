"""Frequency tables."""

from kfcore.timing.tables.frequencies import format_table, read_table

__all__ = ["format_table", "read_table"]
