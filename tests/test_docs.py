"""The manual's examples run, its links resolve, and it names what the product offers."""

import re
from pathlib import Path
from urllib.parse import unquote

import pytest

import kfcore
from kfcore.settings import OPTIONS
from tests.cli.running import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "assets" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"""\]\(([^)\s]+)|(?:src|href)="([^"]+)""")


def manual(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


RUNNABLE = [
    "cli", "frequency-tables", "glitches", "look", "method", "models", "python", "saved-format",
    "timing-files",
]  # fmt: skip
# The examples of the first release. Never edit them: they stand for users' programs.
RELEASED = sorted((ROOT / "tests" / "saved" / "v1" / "manual").iterdir())


@pytest.mark.parametrize(
    "page", [*(ROOT / "docs" / f"{name}.md" for name in RUNNABLE), *RELEASED], ids=lambda p: p.name
)
def test_the_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KFCORE_HOME", str(tmp_path))
    blocks, namespace = BLOCK.findall(page.read_text(encoding="utf-8")), {}
    assert blocks
    for language, code in blocks:
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in code.splitlines():
            command, _, file = line.removeprefix("kfcore ").partition(" > ")
            printed = run(command).out
            if file:
                Path(file).write_text(printed, encoding="utf-8")


def test_links_resolve():
    broken = []
    for page in PAGES:
        for link in map("".join, LINK.findall(re.sub("`[^`\n]*`", "", prose(page)))):
            if re.match(r"[a-z]+:", link):
                continue
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            in_page = anchor and target.suffix == ".md"
            if not target.exists() or (in_page and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert not broken


def test_every_command_setting_and_public_name_is_in_the_manual():
    commands = re.findall(r"(?m)^    (\w+)", run("--help").out)
    assert "fit" in commands
    words = [*commands, *(option.flag for option in OPTIONS.values())]
    assert [word for word in words if f"`{word}" not in manual("cli.md")] == []
    assert [name for name in kfcore.__all__ if f"`{name}" not in manual("python.md")] == []


def test_the_readmes_python_runs(capsys):
    blocks = BLOCK.findall((ROOT / "README.md").read_text(encoding="utf-8"))
    exec(next(code for language, code in blocks if language == "python"), {})
    printed = capsys.readouterr().out
    assert "steeper than a random walk" in printed and re.search(r"456\.[67]", printed)
