"""The package works when installed outside the checkout. Its dependencies are borrowed from this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def run(*command, cwd):
    # Git's variables would point a command at the checkout, and so might PYTHONPATH.
    env = {name: value for name, value in os.environ.items() if not name.startswith(("GIT_", "PYTHONPATH"))}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of the working tree's package, so that changes are tested before they are committed."""
    copy = tmp_path / "source"
    shutil.copytree(ROOT / "src", copy / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def install(requirement, folder):
    """Install into a new environment, and return its `pithaul` command."""
    home = folder / "env"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": str(home), "platbase": str(home)})
    # A folder named in a .pth file has its own .pth files ignored, which keeps the editable checkout out.
    borrowed = "\n".join(sysconfig.get_path(kind) for kind in ("purelib", "platlib"))
    Path(paths["purelib"], "borrowed.pth").write_text(borrowed, encoding="utf-8")
    python = shutil.which("python", path=paths["scripts"])
    flags = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(python, "-m", "pip", "install", *flags, requirement, cwd=folder)
    package = Path(run(python, "-c", "import pithaul; print(pithaul.__file__)", cwd=folder).strip()).parent
    assert package.resolve().is_relative_to(home.resolve())
    assert (package / "py.typed").exists()
    return shutil.which("pithaul", path=paths["scripts"])


def plan_example(pithaul, name, folder):
    run(pithaul, "example", name, "mine", cwd=folder)
    run(pithaul, "plan", "mine/case.toml", "--out", "plan", cwd=folder)
    run(pithaul, "verify", "mine/case.toml", "plan", cwd=folder)
    return json.loads((folder / "plan" / "summary.json").read_text(encoding="utf-8"))


def test_from_a_wheel(source, tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", cwd=source)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    assert plan_example(install(wheel, tmp_path), "quarry", tmp_path)["pit"]["blocks"] > 0


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_from_a_git_url(source, tmp_path):
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", *author, "commit", "-m", "Test", cwd=source)
    summary = plan_example(install(f"git+{source.as_uri()}", tmp_path), "paper", tmp_path)
    assert summary["cost"]["total"] == pytest.approx(13_215_358.84, rel=2e-4)  # the linear relaxation's bound
    assert (tmp_path / "mine" / "CREDIT.md").exists()
