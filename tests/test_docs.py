import re
import runpy
from pathlib import Path

import pytest

import heartwire as hw

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
EXAMPLES = re.compile(r"```(python|toml)\n(.*?)```", re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLES.search(text_of(page))], ids=lambda page: page.name)
def test_examples_run(page, chest, capsys):
    for language, code in EXAMPLES.findall(text_of(page)):
        if file := re.match(r"# ([\w-]+\.(py|toml))", code):
            Path(file[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {})
            assert re.search(r"[1-9]", capsys.readouterr().out)
        else:
            Path("example.toml").write_text(code, encoding="utf-8")
            graph = hw.Graph.load("example.toml")
            assert graph._plan().live or graph.run().events or list(Path().glob("envelope.*"))


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", text_of(page)):
            if target.endswith(".png"):
                assert (page.parent / target).is_file(), (page, target)
                continue
            headings = re.findall(r"^#+ (.*)", re.sub("[`,]", "", text_of(page.parent / target).lower()), re.MULTILINE)
            assert not anchor or anchor in [heading.replace(" ", "-") for heading in headings], (page, anchor)


def test_the_reference_is_current():
    script = runpy.run_path(str(CHECKOUT / "docs/make_reference.py"))
    assert text_of(script["PAGE"]) == script["render"](), "run `make docs`"
