"""Errors that a user can act on."""

from collections.abc import Mapping


class InputError(ValueError):
    """A file or a setting cannot be used. The message is one sentence that names the cause."""


class AmbiguousInputError(InputError):
    """A file can be read in several ways, and the keyword `option` settles which.

    `choices` maps each value of the option to a description. The dashboard asks `question`;
    the message names the command-line flag.
    """

    def __init__(self, question: str, option: str, choices: Mapping[str, str]) -> None:
        super().__init__(question, option, dict(choices))
        self.question = question
        self.option = option
        self.choices = dict(choices)

    def __str__(self) -> str:
        flag = "--" + self.option.replace("_", "-")
        return f"{self.question} Say which with {flag} {' or '.join(self.choices)}."


class StoppedError(Exception):
    """Work ended early because it was asked to."""
