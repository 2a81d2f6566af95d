import pytest
from playwright.sync_api import sync_playwright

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

    def open_tab(query=""):
        visitors.append(Visitor(browser, address + query))
        return visitors[-1]

    yield open_tab
    for visitor in visitors:
        visitor.page.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []
    assert "Traceback" not in log.read_text()[known:], log.read_text()[known:]
