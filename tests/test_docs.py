"""The code in the README and the manual runs, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest

from harness import ROOT
from kchannel_abm.cli import build_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TESTED_ELSEWHERE = re.compile(r"kchannel (app|paper)|variants|ballistic|python models/")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_runs(page, tmp_path, monkeypatch, kchannel):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, note, code in re.findall(
        r"```(\w+) ?(\S*)\n(.*?)```", page.read_text(), re.DOTALL
    ):
        if note == "untested":
            compile(code, page.name, "exec")
        elif note:
            (tmp_path / note).write_text(code)
        elif language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                run_line(line, kchannel)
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r'(?:\]\(|src=")(?!https:)([^)"#]+)', page.read_text()):
        assert (page.parent / target).exists()


def test_the_animation_is_small():
    assert (ROOT / "docs" / "images" / "app.gif").stat().st_size < 10**6
