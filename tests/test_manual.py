"""The manual's links lead somewhere, and it names every flag."""

import re

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        assert (path := page.parent / name if name else page).exists(), target
        assert not anchor or anchor in anchors(path), target


def test_every_flag_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    pinned = (ROOT / "tests" / "surface.txt").read_text("utf-8")
    flags = set(re.findall(r"^ledrig [a-z0-9 ]*(--[a-z-]+)", pinned, re.M))
    assert len(flags) > 50
    assert {flag for flag in flags if not re.search(rf"{flag}\b", manual)} == set()
