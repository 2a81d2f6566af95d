"""Saved runs, guests, and a server or a Bokeh that is not as the page expects."""

import re

import kfcore
from kfcore.results.saved import keep

PROXIED = {"extra_http_headers": {"X-Forwarded-For": "192.0.2.7"}}
QUICK = {"model": "one", "nlive": 50, "walks": 5}


def column(user, index):
    """From the top of the screen down, which is not the order of the elements."""
    cells = user.page.locator(f".slick-cell.l{index}:visible").evaluate_all(
        "cells => cells.map(cell => [cell.getBoundingClientRect().top, cell.textContent])"
    )
    return [text for _, text in sorted(cells)]


def test_the_history_sorts_and_overlays_and_the_window_leaves_toas_alone(visit, twin, pulsar):
    keep(kfcore.fit(pulsar, window_days=60, **QUICK))
    path = keep(kfcore.fit(twin, domain="toa", **QUICK))
    user = visit(f"?tab=posterior&run={path.stem}")
    user.read("dynesty result")
    window = user.page.get_by_role("slider", name="Window")
    assert not window.is_visible()
    user.click("Frequencies")
    window.press("ArrowRight")
    user.read("Changed since: domain, window")
    user.click("TOAs")
    user.read("dynesty result")
    assert not user.text("out of date").is_visible()

    assert column(user, 3)[0] == "toa"
    user.button("Sort by Points").press("Enter")
    user.until(lambda: column(user, 4)[0] == "20")
    rows = user.page.get_by_role("application", name="Saved runs").first
    for _ in column(user, 4):
        rows.press("ArrowUp")
    user.page.get_by_role("row", name="frequency 20", selected=True).wait_for()
    user.click("Overlay")
    user.read("J1359-6038 · 20 frequencies · one component")
    user.click("Remove overlay")
    user.text("20 frequencies").wait_for(state="hidden")


def test_a_guest_sees_only_their_own_runs_and_no_folders(visit, pulsar):
    hosts = keep(kfcore.fit(pulsar, **QUICK))
    guest = visit(f"?tab=posterior&run={hosts.stem}", **PROXIED)
    guest.read("You have no saved run")
    guest.read("Approximate")
    assert not guest.text("Saved runs").is_visible()
    guest.choose("Model", "white: no spin noise")
    guest.read("days · no spin noise")
    guest.click("Run")
    guest.until(lambda: column(guest, 2) == ["white"])
    stem = guest.until(lambda: re.search("run=([^&]+)", guest.page.url))[1]
    assert not (hosts.parent / f"{stem}.kfrun").exists()

    guest.page.goto(guest.page.url.split("?")[0] + f"?tab=posterior&run={stem}")
    guest.read("dynesty result")
    guest.open("Survey")
    assert not guest.text("Survey folder").is_visible()


def test_the_page_says_when_the_server_is_silent_or_gone(visit):
    sockets = []

    def relay(socket):
        sockets.append(socket)
        socket.connect_to_server()

    def prepare(page):
        page.clock.install()
        page.route_web_socket(re.compile("/ws"), relay)

    user = visit(prepare=prepare)
    user.read("ln L")
    user.open("Data")
    assert user.page.evaluate("kfcore.shortcuts") == ["_update", "update_position", "get_size"]
    user.page.clock.fast_forward(21_000)
    user.read("not answering")
    user.text("not answering").wait_for(state="hidden")

    sockets[0].close()
    user.read("connection to the server is lost")
    assert user.page.locator("[data-root-id]:not([inert])").count() == 0
    assert user.button("Reload").is_visible()
    user.faults[:] = [fault for fault in user.faults if "not connected" not in fault]


def test_the_page_draws_with_a_bokeh_whose_private_parts_have_changed(visit):
    changed = """
        const sheet = Bokeh.require("core/dom").InlineStyleSheet.prototype
        sheet._update = function (css) { this.el.replaceChildren(css) }
        const renderer = Bokeh.require("models/renderers/renderer").RendererView.prototype
        renderer.update_position = () => {}
        Bokeh.require = (own => name => own(name.replace("axes/axis", "moved")))(Bokeh.require)
    """

    def rewrite(route):
        script = route.fetch()
        route.fulfill(response=script, body=f"{script.text()}\n;{changed}")

    user = visit(prepare=lambda page: page.route(re.compile("/bokeh.min.js"), rewrite))
    best = user.number("ln L")
    assert user.page.evaluate("kfcore.shortcuts") == []
    user.slide("log₁₀ Qs", 0.9)
    user.until(lambda: user.number("ln L") < best - 1)
