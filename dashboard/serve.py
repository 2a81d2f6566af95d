"""The `kfcore-dashboard` command."""

import os
import sys
from pathlib import Path


def main() -> None:
    """Run `panel serve` on the installed dashboard. It takes that command's own options."""
    from panel.command import main as panel

    # The matrices are small, and the cores are better spent on whole fits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app = Path(__file__).with_name("app.py")
    # A later --address overrides this one.
    sys.argv = ["panel", "serve", str(app), "--address", "127.0.0.1", *sys.argv[1:]]
    panel()
