"""What the par, tim and clock readers share."""

import re
from pathlib import Path

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.text import decode

MAX_BYTES = 50_000_000
# Fortran writes its exponents with a D.
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d{1,3})?", re.ASCII)
TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u200b": None})


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path.name}: {error.strerror}.") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path.name} is over the limit of {MAX_BYTES // 10**6} MB.")
    return content


def read_lines(path: Path, notices: list[Notice]) -> list[str]:
    """The lines of a text file, however it was saved."""
    text, guesses = decode(read_bytes(path), path.name)
    notices.extend(guesses)
    return (text if text.isascii() else text.translate(TYPOGRAPHY)).split("\n")


def is_number(word: str) -> bool:
    return NUMBER.fullmatch(word) is not None and abs(to_float(word)) < 1e300


def with_e(word: str) -> str:
    """A number with its exponent spelt as Python reads it."""
    return word.lower().replace("d", "e")


def to_float(word: str) -> float:
    return float(with_e(word))


def count(n: int, noun: str) -> str:
    return f"{n} {noun}" if n == 1 else f"{n} {noun}s"


def listed(names: list[str], *, most: int = 6) -> str:
    """The first few of some names, without repeats."""
    names = list(dict.fromkeys(names))
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(name[:40] for name in names[:most]) + rest
