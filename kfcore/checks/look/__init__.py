"""One look at a pulsar, which decides by evidence what its data need and what they show."""

from kfcore.checks.look.steps import looking, take_look

__all__ = ["looking", "take_look"]
