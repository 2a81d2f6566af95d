"""The `kfcore-dashboard` command, and a check on how the page is served."""

import logging
import sys
from functools import cache
from pathlib import Path


@cache
def serving_fault() -> str:
    """What is wrong with the way that the server was started, if anything. It is logged once."""
    from tornado.process import task_id

    if task_id() is None:
        return ""
    fault = (
        "This server was started with --num-procs, which kfcore does not support: each process "
        "knows only its own runs, so a reload may lose a running fit. Start it without that option."
    )
    logging.getLogger(__name__).warning(fault)
    return fault


def main() -> None:
    """Run `panel serve` on the installed dashboard. It takes that command's own options."""
    from panel.command import main as panel

    app = Path(__file__).with_name("app.py")
    # A later --address overrides this one.
    sys.argv = ["panel", "serve", str(app), "--address", "127.0.0.1", *sys.argv[1:]]
    panel()
