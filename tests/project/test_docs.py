# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples of the README and the docs run, in order, in an empty folder.

Blocks marked `python` and `sh` are run. A `yaml` or `csv` block is saved under the name in its
first line, as is a `python` one that starts with such a comment. Blocks marked `bash` are slow,
install something, or need a radio or a cluster.
"""

import re
import sys

import pytest

from command import run
from helpers import ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
PAGES |= {page.name: page for page in sorted(ROOT.glob("lib/*/*.md"))}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}


def samples(name, kinds):
    return re.findall(rf"^```(?:{kinds})\n(.*?)^```", TEXTS[name], re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", [name for name in PAGES if samples(name, "python|sh")])
def test_the_samples_run(name, tmp_path):
    for text in samples(name, "yaml|csv|python"):
        if named := re.match(r"# (\S+\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text)
    run("sh", "-ec", "\n".join(samples(name, "sh")), cwd=tmp_path)
    run(sys.executable, "-c", "\n".join(samples(name, "python")), cwd=tmp_path)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_headings(name):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", TEXTS[name]):
        target = PAGES[name].parent / (file or name)
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)
