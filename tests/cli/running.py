"""Running the command line in this process."""

import io
import json
import shlex
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from kfcore.cli import main

QUICK = "--nlive 50 --walks 10"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def attempt(line, stderr=None):
    """Run what follows `kfcore` on a command line."""
    out, err = io.StringIO(), stderr or io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            status = main(shlex.split(line))
        except SystemExit as end:
            status = end.code
    return Outcome(status, out.getvalue(), err.getvalue())


def run(line, stderr=None):
    outcome = attempt(line, stderr)
    assert outcome.status == 0, f"kfcore {line}\n{outcome.err}"
    return outcome
