"""The manual's examples run and print what it shows, and its names and links lead somewhere.

A page's examples run in order, in a folder that has a copy of data/:

- every `python` block, and on the pages of `WALKS` every `sh` block;
- a `text` block right after one is its output, in which "..." stands for what is left out;
- a block after "as `FILE`:" is saved as that file, and one after "the end of `FILE`:" replaces
  that file from the block's first line on.
"""

import ast
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest
import typer.main
import yaml
from support import ROOT

import nowcycle as nc
from nowcycle import cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WALKS = ("README.md", "tutorial.md", "business-cycle.md")  # the others' commands need more
NUMBER = re.compile(r"[-+−]?\d+\.\d+")
COMMANDS = typer.main.get_command(cli.app).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Block(NamedTuple):
    lead_in: str  # the prose since the last block
    language: str
    text: str


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    parts = re.split(r"^```(\w*)\n(.*?)^```$", text_of(page), flags=re.S | re.M)
    lead_ins = (" ".join(prose.split()) for prose in parts[::3])
    return list(map(Block, lead_ins, parts[1::3], parts[2::3]))


def run_python(code, names):
    statements = ast.parse(code)
    if "Client(" in code:  # it would call a live service
        statements.body = [each for each in statements.body if isinstance(each, ast.ImportFrom)]
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nc.NowcycleWarning)
        exec(compile(statements, "<manual>", "exec"), names)
    assert [str(each.message) for each in caught if each.category is not nc.NowcycleWarning] == []
    return printed.getvalue()


def run_commands(lines):
    """Gives what a terminal shows."""
    screen = Terminal(io.BytesIO(), encoding="utf-8", write_through=True)
    for line in lines.splitlines():
        program, *arguments = words = shlex.split(line.removeprefix("./run "), comments=True)
        if program == "cd":
            os.chdir(arguments[0])
        elif program == "nowcycle":
            with (
                mock.patch.object(sys, "argv", words),
                redirect_stdout(screen),
                redirect_stderr(screen),
                warnings.catch_warnings(),
                pytest.raises(SystemExit) as ended,
            ):
                cli.main()
            assert not ended.value.code, screen.buffer.getvalue().decode()
        elif program not in ("snakemake", "pytest"):  # the pipeline's tests, and this very run
            subprocess.run(line, shell=True, check=True)
    return screen.buffer.getvalue().decode()


def examples(page):
    """Runs a page's examples, and yields each output that it shows with the one that came."""
    names, printed = {"__name__": "__main__"}, ""
    for lead_in, language, text in blocks(page):
        if saved := re.search(r"\b(as|the end of) `([\w/]+\.\w+)`:$", lead_in):
            how, file = saved[1], Path(saved[2])
            kept = "" if how == "as" else file.read_text("utf-8").split(text.splitlines()[0])[0]
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(kept + text, "utf-8")
        elif language == "python":
            printed = run_python(text, names)
        elif language == "sh" and page.name in WALKS:
            printed = run_commands(text)
        elif language == "text" and not lead_in and printed is not None:
            yield text, printed
        else:
            printed = None


def shows(shown, printed):
    """Whether the lines come in this order. A last digit may round the other way elsewhere."""

    def agree(ours, theirs):
        pattern = re.escape(NUMBER.sub("\0", " ".join(ours.split()))).replace(r"\.\.\.", ".*")
        found = re.fullmatch(pattern.replace("\0", f"({NUMBER.pattern})"), " ".join(theirs.split()))
        return found and all(map(is_near, NUMBER.findall(ours), found.groups()))

    def is_near(ours, theirs):
        last_digit = 10.0 ** -len(ours.split(".")[1])
        ours, theirs = (float(each.replace("−", "-")) for each in (ours, theirs))
        return abs(ours - theirs) < 1.5 * last_digit

    rest = iter(printed.splitlines())
    lines = [line for line in shown.splitlines() if line.strip() not in ("", "...")]
    return all(any(agree(line, other) for other in rest) for line in lines)


def test_an_output_is_held_to_its_words_figures_and_order():
    printed = "gap  +0.71 in 2026\nnoise\nband -1.2 to 3.4, given judgement\n"
    assert shows("gap +0.72 in 2026\n...\nband -1.2 to 3.4, ...", printed)
    for wrong in ("gap +0.73 in 2026", "gap +0.71 in 2025", "band -1.2 to 3.4", "band...\nnoise"):
        assert not shows(wrong, printed)


# tests/methods/test_own_method.py runs that page, and unregisters the method that it defines.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.name != "own-method.md"], ids=lambda page: page.name
)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "dumb")  # no colours, and no moving progress bar
    for shown, printed in examples(page):
        assert shows(shown, printed), f"The page shows:\n{shown}\nThe example prints:\n{printed}"


@each_page
def test_the_commands_and_their_options_exist_and_the_configs_parse(page):
    for _, language, text in blocks(page):
        if language == "yaml":
            assert yaml.safe_load(text)
    for name, rest in re.findall(
        r"(?:^|`|^\./run )nowcycle ([a-z]+)\b([^`#\n]*)", code_of(page), re.M
    ):
        options = {each for option in COMMANDS[name].params for each in option.opts}
        if name not in ("run", "refresh"):  # they pass Snakemake's options on
            assert set(re.findall(r"--[\w-]+", rest)) <= options, f"{name}{rest}"


def code_of(page):
    commands = [each.text for each in blocks(page) if each.language in ("sh", "console")]
    return "\n".join([*commands, *re.findall(r"`nowcycle [^`]*`", text_of(page))])


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", text_of(page), flags=re.S | re.M)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", text_of("README.md"), re.M)
    assert sorted(listed) == [page.name for page in PAGES[1:]]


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
        for path in pattern.findall(text_of(file))
    }
    places = (ROOT, ROOT / "src/nowcycle")
    assert len(named) > 30
    assert [each for each in named if not any((at / each[1]).exists() for at in places)] == []


def test_the_reference_has_every_public_name_command_and_option():
    text = text_of("docs/reference.md") + text_of("docs/files.md")
    names = [*nc.__all__, *nc.theory.__all__, *COMMANDS]
    names += [name for name in vars(nc.Result) if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []
    options = {each for command in COMMANDS.values() for p in command.params for each in p.opts}
    assert [each for each in options if each.startswith("--") and each not in text] == []


def test_every_kind_of_notice_is_explained():
    source = "".join(map(text_of, (ROOT / "src/nowcycle").rglob("*.py")))
    kinds = set(re.findall(r'\b(?:notify|Notice)\(\s*"([\w-]+)"', source))
    explained = set(re.findall(r"^\| `([\w-]+)` \|", text_of("docs/notices.md"), re.M))
    assert explained == kinds | {"dated", "joined"}  # which the reader passes on by a variable
