"""The manual's Python examples run, and it lists every setting."""

import re
import sys

import pytest

from decomp import Settings
from problems.antares.settings import ModelSettings as AntaresSettings
from problems.darko.settings import ModelSettings as DarkoSettings
from problems.opentepes.settings import ModelSettings
from problems.pypsa.options import Options as PypsaSettings
from tests.commands import ROOT, python, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    f"{page.stem}-{number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_runs(name, tmp_path):
    # What PyPSA's import does to a process that has not loaded Decomp is part of such an example.
    program = sys.executable if "import pypsa" in EXAMPLES[name] else python()
    done = run(program, "-c", EXAMPLES[name], cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("page", "keys"),
    [
        ("usage", [*Settings._keys(""), *ModelSettings._keys("model")]),
        ("antares-studies", AntaresSettings._keys("model")),
        ("pypsa", PypsaSettings._keys("model")),
        ("darko", DarkoSettings._keys("model")),
    ],
)
def test_every_setting_is_documented(page, keys):
    text = (ROOT / f"docs/{page}.md").read_text("utf-8")
    assert [key for key in keys if key != "model" and f"| `{key}` |" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w/.-]+\.md)?(?:#([\w-]+))?\)", page.read_text("utf-8")):
        headings = re.findall(
            r"^#+ (.*)", (page.parent / (file or page.name)).read_text("utf-8"), re.MULTILINE
        )
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]
