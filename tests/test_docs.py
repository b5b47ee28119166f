"""The README and docs/: their commands run, their links resolve, and they name what the product has."""

import pkgutil
import re
import runpy
import shutil
from pathlib import Path

import pytest
from pages import ROOT, commands, fenced

import pithaul
from pithaul.cli import run

PAGES = ["README.md", *sorted(page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md"))]
WALKED_ELSEWHERE = {"docs/tutorial.md"}  # by tests/cli/test_init.py, which also makes the edits between its commands
NEED_A_CLUSTER = {  # the reader's own, so these are never run
    "docs/guides/studies.md": ["sweep mine/case.toml --vary periods=6,7 --out study --scheduler tcp://10.0.0.5:8786"],
}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose_of(page):
    return re.sub(r"(?ms)^```.*?^```", "", text_of(page))


def lines_of(page):
    lines = [line for block in fenced(page, "sh") for line in commands(block.replace("\\\n", " "))]
    return [line for line in lines if not any(word.startswith("--scheduler") for word in line)]


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.+)$", prose_of(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The planned quarry, which the pages go on from."""
    mine = tmp_path_factory.mktemp("docs") / "mine"
    result = pithaul.plan(pithaul.read_case(pithaul.example("quarry", mine)))
    pithaul.write(result, mine / "plan", report=False)
    return mine


@pytest.fixture
def scratch(planned, tmp_path, monkeypatch):
    shutil.copytree(planned, tmp_path / "mine")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if lines_of(page) and page not in WALKED_ELSEWHERE])
def test_the_commands_run(page, scratch):
    if page == "README.md":
        shutil.rmtree("mine")
    for line in lines_of(page):
        assert run(line) == (3 if page == "docs/guides/no-plan.md" and "plan" in line else 0), line


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "python")])
def test_the_python_runs(page, scratch):
    names = {"__name__": "__main__"}
    for block in fenced(page, "python"):
        assert "scheduler=" not in block
        exec(compile(block, page, "exec"), names)


@pytest.mark.parametrize("page", PAGES)
def test_only_commands_that_need_a_cluster_are_not_run(page):
    blocks = re.findall(r"(?ms)^```\w*\n(.*?)^```", text_of(page))
    shown = [line for block in blocks for line in commands(block.replace("\\\n", " "))]
    assert [" ".join(line) for line in shown if line not in lines_of(page)] == NEED_A_CLUSTER.get(page, [])


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose_of(page)):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / (name or Path(page).name)
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert broken == []


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(ROOT / "scripts/make_pictures.py")["run_notebook"]()
    assert Path("mine/plan/report.html").exists()


def test_the_contents_and_the_site_lead_to_every_page():
    names = [page.removeprefix("docs/") for page in PAGES if page not in ("README.md", "docs/index.md")]
    assert [name for name in names if f"]({name})" not in text_of("docs/index.md")] == []
    assert [name for name in names if f" {name}\n" not in text_of("mkdocs.yml")] == []


def test_the_reference_is_current():
    written = {page.name: text_of(page) for page in (ROOT / "docs/reference").iterdir()}
    assert written == runpy.run_path(ROOT / "scripts/write_reference.py")["pages"](), "run scripts/write_reference.py"


@pytest.mark.parametrize("page", ["docs/glossary.md", "docs/developers/architecture.md", "docs/developers/search.md"])
def test_the_code_that_a_page_names_exists(page):
    packages = "|".join(module.name for module in pkgutil.iter_modules(pithaul.__path__) if module.ispkg)
    names = re.findall(rf"`((?:{packages})(?:\.\w+)+)`", text_of(page))
    assert names
    for name in names:
        pkgutil.resolve_name(f"pithaul.{name}")
