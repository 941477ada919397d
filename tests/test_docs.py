"""Every example in the README and the tutorial runs, and the manual's links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from support import ROOT, invoke

import nowcycle as nc

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    return tmp_path


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_python_examples_run_without_a_warning(page, folder):
    code = "\n".join(blocks(page, "python"))
    run = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert "2026Q2" in run.stdout


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_run(page, folder):
    # The README's two set-up commands are what the pipeline's tests and this very run do.
    lines = "".join(blocks(page, "sh")).splitlines()
    here = folder
    for line in lines:
        program, *arguments = shlex.split(line.removeprefix("./run "), comments=True)
        if program == "cd":
            here /= arguments[0]
        elif program not in ("snakemake", "pytest"):
            run = invoke(*arguments, cwd=here)
            assert (program, run.returncode) == ("nowcycle", 0), run.stderr
    assert (folder / "gap.png").exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_every_path_that_the_project_names_exists():
    folders = ("src/nowcycle", "benchmarks", "config", "workflow", "profiles")
    kinds = (".py", ".pyi", ".yaml", ".smk", ".html", ".toml")
    files = [p for each in folders for p in (ROOT / each).rglob("*") if p.suffix in kinds]
    packages = "|".join(p.parent.name for p in ROOT.glob("src/nowcycle/*/__init__.py"))
    pattern = re.compile(
        rf"(?<![\w/.-])((?:docs|tests|benchmarks|workflow|config|{packages})/[\w/.-]*"
        r"\.(?:md|pyi?|yaml|json|smk|svg|toml))\b"
    )
    named = {
        (file.name, path)
        for file in (*PAGES, *files, ROOT / "data/SOURCES.md")
        for path in pattern.findall(file.read_text(encoding="utf-8"))
    }
    places = (ROOT, ROOT / "src/nowcycle")
    assert len(named) > 30
    assert [each for each in named if not any((at / each[1]).exists() for at in places)] == []


def test_the_reference_names_every_public_name():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert [name for name in nc.__all__ if f"`{name}" not in text] == []
