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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_every_public_name():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert [name for name in nc.__all__ if f"`{name}" not in text] == []
