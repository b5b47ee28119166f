"""The README and docs/: their commands run, their links resolve, and they name what the product has."""

import inspect
import pkgutil
import re
import shutil
from pathlib import Path

import pytest
import typer.main
from pages import ROOT, commands, fenced

import pithaul
from pithaul.cli import app, run

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]
WALKED_ELSEWHERE = {"docs/first-plan.md"}  # by tests/cli/test_init.py, which also makes the edits between its commands
NEED_A_CLUSTER = {  # the reader's own, so these are never run
    "docs/studies.md": ["sweep mine/case.toml --vary periods=6,7,8 --out mine/study --scheduler tcp://10.0.0.5:8786"],
}
SHARED = "../shared/"
COMMANDS = typer.main.get_command(app).commands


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
    """What the README leaves behind, and the other pages go on from."""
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
        if any(word.startswith(SHARED) for word in line) and not (ROOT / SHARED).is_dir():
            pytest.skip(f"{page} needs {SHARED}")
        assert run([str(ROOT / word) if word.startswith(SHARED) else word for word in line]) == 0, line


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


def test_the_readme_leads_to_every_page():
    assert [page for page in PAGES[1:] if f"]({page}" not in text_of("README.md")] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_documented(name):
    """An option counts on the page of commands, or on a page that the command's row there links to."""
    reference = text_of("docs/commands.md")
    [row] = re.findall(rf"(?m)^\| `pithaul {name}\b.*", reference)
    told = reference + "".join(text_of(f"docs/{page}") for page in re.findall(r"\]\(([\w-]+\.md)", row))
    options = {option for parameter in COMMANDS[name].params for option in parameter.opts if option.startswith("--")}
    assert options - set(re.findall(r"--[\w-]+", told)) == set()


def test_every_public_name_is_documented():
    assert set(pithaul.__all__) - set(re.findall(r"`(\w+)[`(]", text_of("docs/library.md"))) == set()


@pytest.mark.parametrize("name", [name for name in pithaul.__all__ if name.islower()])
def test_a_function_is_documented_with_its_own_parameters(name):
    [listed] = re.findall(rf"(?m)^\| `{name}\((.*?)\)`", text_of("docs/library.md"))
    assert re.findall(r"(?:^|, )\**(\w+)", listed) == list(inspect.signature(getattr(pithaul, name)).parameters)


def test_the_functions_that_stand_for_the_paper_exist():
    table = text_of("docs/method.md").split("## From the paper to the code")[1].split("\n## ")[0]
    names = re.findall(r"`(\w+(?:\.\w+)+)`", table)
    assert names
    for name in names:
        assert callable(pkgutil.resolve_name(f"pithaul.{name}")), name
