import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from kfcore.environment import home
from tests.browser.driving import Visitor, find_chromium, serving
from tests.conftest import skip_except_in_ci


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        if not (path := find_chromium(playwright)):
            skip_except_in_ci("there is no Chromium; install it, or run `playwright install`")
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    with serving(log) as (address, _):
        yield address, log


@pytest.fixture
def visit(browser, server):
    """Opens browser tabs. Each test ends by checking their consoles and the server's log."""
    (address, log), visitors = server, []
    known = len(log.read_text())
    shutil.rmtree(home() / "runs", ignore_errors=True)

    def open_tab(query="", **options):
        visitors.append(Visitor(browser, address + query, **options))
        return visitors[-1]

    yield open_tab
    # Tornado's own errors are those of a tab that closed or reloaded while being written to.
    logged = log.read_text()[known:]
    for visitor in visitors:
        visitor.page.close()
    faults = [fault for visitor in visitors for fault in visitor.faults]
    assert not faults, "\n".join(faults)
    assert not re.search(
        r"(?m)^(?!tornado\.)[\w.]+Error\b|Unexpected error|WARNING:param", logged
    ), logged
