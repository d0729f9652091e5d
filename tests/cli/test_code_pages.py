"""What is printed survives a terminal or a pipe that is not UTF-8."""

import io
import sys
from contextlib import suppress

import pytest

from kchannel_abm.cli import COMMANDS, main
from kchannel_abm.cli.code_pages import spell_out_missing_signs
from kchannel_abm.pores.schemes import scheme_file

PAGES = ["ascii", "cp437", "cp1250", "cp1251", "cp1252", "cp932", "gbk"]


@pytest.fixture
def printed(monkeypatch):
    """The bytes of stdout and stderr, if both are in this code page."""

    def run(page, action, *arguments):
        streams = [io.TextIOWrapper(io.BytesIO(), page, write_through=True) for _ in range(2)]
        with monkeypatch.context() as patch, suppress(SystemExit):
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            action(*arguments)
        return [stream.buffer.getvalue() for stream in streams]

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_whole_in_plain_ascii(printed, command):
    plain, full = (printed(page, main, [command, "--help"])[0] for page in ("ascii", "utf-8"))
    assert plain.startswith(b"usage:") and plain.count(b"\n") == full.count(b"\n")
    assert plain.count(b"?") == full.count(b"?") and plain.count(b"\\") == full.count(b"\\")


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("ascii", r"-5 +/- 1 uM, chi^2, lambda, Sigma, \u5b54"),
        ("cp1252", r"-5 ± 1 µM, chi², lambda, Sigma, \u5b54"),
        ("utf-8", "−5 ± 1 µM, χ², λ, Σ, 孔"),
    ],
)
def test_only_the_missing_signs_are_spelled_out(printed, page, expected):
    def say():
        spell_out_missing_signs()
        for stream in sys.stdout, sys.stderr:
            stream.write("−5 ± 1 µM, χ², λ, Σ, 孔")

    assert printed(page, say) == [expected.encode(page)] * 2


def test_results_and_errors_keep_their_meaning(printed):
    run = ["run", "--size", "5", "--sweeps", "2000", "--engine", "numpy", "--seed", "1"]
    assert b"+/- is one standard error" in printed("ascii", main, run)[0]
    assert b"'5 uM'" in printed("ascii", main, ["run", "--size", "5 µM"])[1]


@pytest.mark.parametrize("page", PAGES)
def test_a_printed_scheme_file_is_utf_8(printed, tmp_path, page):
    text = "# 5 µM, −80 mV, 孔\n" + scheme_file.BUILT_IN["one_site"].read_text(encoding="utf-8")
    (path := tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    out, _ = printed(page, main, ["check-scheme", str(path), "--toml"])
    assert out.decode().splitlines() == text.splitlines()
