"""The code in the README and the manual runs, and their links lead somewhere."""

import re
import shlex
import shutil

import nbformat
import pytest
from nbclient import NotebookClient

from harness import ROOT
from kchannel_abm.cli import build_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TESTED_ELSEWHERE = re.compile(r"kchannel (app|paper)|variants|ballistic|python models/")


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_runs(page, tmp_path, monkeypatch, kchannel):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "__main__"}, ""
    for language, note, code in re.findall(r"```(\w+) ?(\S*)\n(.*?)```", text_of(page), re.DOTALL):
        if note == "untested":
            compile(code, page.name, "exec")
        elif note:
            (tmp_path / note).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "text":  # the last command's output, to the digit
            assert code.split() == printed.split()
        else:
            for line in code.splitlines():
                printed = run_line(line, kchannel)
    for name, function in list(names.items()):
        if name.startswith("test_"):
            function()


def run_line(line, kchannel):
    program, *words = shlex.split(line, comments=True)
    if program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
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


@pytest.mark.long
@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/*/*.ipynb")), ids=lambda path: path.stem)
def test_a_tutorial_runs_in_a_fresh_kernel_and_shows_its_figures(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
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
