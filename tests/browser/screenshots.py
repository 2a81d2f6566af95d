"""Every tab, at three sizes and in both themes: python -m tests.browser.screenshots FOLDER"""

import argparse
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driving import TABS, Visitor, find_chromium, serving

SIZES = {"phone": (390, 844), "laptop": (1280, 720), "desktop": (1920, 1080)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tabs", nargs="+", default=list(TABS))
    parser.add_argument("--sizes", nargs="+", default=list(SIZES), choices=SIZES)
    parser.add_argument("--themes", nargs="+", default=["light", "dark"])
    parser.add_argument("--drop", nargs="+", type=Path, help="files to drop on the page first")
    parser.add_argument("--click", nargs="+", default=[], help="buttons to press first")
    parser.add_argument("--wait", help="words to wait for after that")
    parser.add_argument("--whole", action="store_true", help="lengthen the window to fit the tab")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    with sync_playwright() as playwright, serving(options.folder / "log") as (address, _):
        user = Visitor(
            playwright.chromium.launch(executable_path=find_chromium(playwright)), address
        )
        user.read("62 frequencies")
        if options.drop:
            user.drop(*options.drop)
            user.until(lambda: "(loaded)" in user.control("Pulsar", "select").input_value())
        user.click(*options.click)
        if options.wait:
            user.read(options.wait)
        for tab in options.tabs:
            user.open(tab)
            user.page.mouse.move(0, 0)
            for size in options.sizes:
                width, height = SIZES[size]
                user.resize(width, height)
                user.page.wait_for_timeout(700)
                if options.whole:
                    hidden = "boxes => Math.max(...boxes.map(b => b.scrollHeight - b.clientHeight))"
                    user.resize(
                        width, height + user.page.locator("main, .stage").evaluate_all(hidden)
                    )
                for theme in options.themes:
                    user.page.emulate_media(color_scheme=theme)
                    user.settle()
                    user.page.screenshot(path=options.folder / f"{tab}-{size}-{theme}.png".lower())
        print(*user.faults, sep="\n")


if __name__ == "__main__":
    main()
