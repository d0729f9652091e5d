"""The code in the README and the manual runs, and their links lead somewhere."""

import re
import shlex
import shutil
import tomllib

import nbformat
import pytest
from nbclient import NotebookClient

from harness import ROOT
from kchannel_abm.cli import build_parser

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.ipynb"))
TESTED_ELSEWHERE = re.compile(r"kchannel (app|paper)|variants|ballistic")


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_runs(page, tmp_path, monkeypatch, kchannel, capsys):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "__main__"}, ""
    for language, note, code in re.findall(r"```(\w+) ?(\S*)\n(.*?)```", text_of(page), re.DOTALL):
        if note == "untested" and language == "sh":  # it needs the reader's own files
            for line in code.splitlines():
                build_parser().parse_args(shlex.split(line)[1:])
        elif note == "untested":
            compile(code, page.name, "exec")
        elif note:
            (tmp_path / note).write_text(code)
        elif language == "toml":
            tomllib.loads(code)
        elif language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "text":  # the last block's or command's output, to the digit
            assert code.split() == printed.split()
        else:
            for line in code.splitlines():
                printed = run_line(line, kchannel)


def run_line(line, kchannel):
    program, *words = shlex.split(line, comments=True)
    if program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
    elif program == "pip":
        extras = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]["optional-dependencies"]
        assert set(re.findall(r"\w+", words[-1])) <= set(extras)
    elif program == "python":
        assert TESTED_ELSEWHERE.search(line) and (ROOT / words[0]).exists()
    elif TESTED_ELSEWHERE.search(line):
        assert build_parser().parse_args(words).command == words[0]
    else:
        done = kchannel(*words)
        assert (program, done.status) == ("kchannel", 0), done.err
        return done.out
    return None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r'(?:\]\(|src=")(?!https:)([^)"#]*)#?([^)"]*)', text_of(page)):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", text_of(path).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", words).replace(" ", "-") for words in headings]


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_is_saved_small_with_its_figures_and_no_paths(path):
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert_shows_figures_and_a_table(notebook)
    assert not re.search(r"site-packages|/(tmp|home|Users)/\w+/", text_of(path))
    assert path.stat().st_size < 300_000


@pytest.mark.long
@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_runs_in_a_fresh_kernel_and_shows_its_figures(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert_shows_figures_and_a_table(notebook)


def assert_shows_figures_and_a_table(notebook):
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    figures = [
        data for data in shown if data.get("text/plain", "").startswith(("<Figure", "<Sheet"))
    ]
    assert figures and all("image/png" in data for data in figures)
    assert any("<table" in data.get("text/html", "") for data in shown)


def test_the_animation_is_small():
    assert (ROOT / "docs" / "images" / "app.gif").stat().st_size < 10**6
