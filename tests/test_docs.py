"""The manual's links lead somewhere, and its lists are whole."""

import re

import evrp
from evrp.stages import STAGES
from support.paths import ROOT


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {"", *(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)}


def test_every_link_within_the_manual_has_its_target():
    broken = []
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_the_manual_names_every_stage_and_every_public_name():
    for page, names in (("stages.md", STAGES), ("your-city.md", evrp.__all__)):
        assert {name for name in names if f"`{name}`" not in prose(ROOT / "docs" / page)} == set()
