"""Printing to a terminal or a pipe whose code page lacks signs such as µ, ± or χ."""

import codecs
import io
import sys
import unicodedata

_SPELL_OUT = "kchannel_spell_out"  # the name of an error handler for `str.encode`
_IN_ASCII = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("·×", "*"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”„", '"'),
    **dict.fromkeys("µμ", "u"),
    **dict.fromkeys("Å\u212b", "Angstrom"),
    **{"±": "+/-", "°": "deg", "²": "^2", "³": "^3", "…": "...", "\N{NO-BREAK SPACE}": " "},
    **{"≥": ">=", "≤": "<=", "≈": "~", "→": "->"},
}


def spell_out_missing_signs() -> None:
    """From now on "5 µM" is printed as "5 uM" where it has to be, and never as "5 ?M"."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_OUT)


def print_file(text: str) -> None:
    """What goes to a file or a pipe is UTF-8, so that it can be read back on any machine."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    print(text, end="")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(sign: str) -> str:
    if sign in _IN_ASCII:
        return _IN_ASCII[sign]
    match unicodedata.name(sign, "").split():
        case ["GREEK", case, "LETTER", name]:
            name = name.replace("LAMDA", "LAMBDA")  # as Unicode spells it
            return name.lower() if case == "SMALL" else name.title()
    return sign.encode("ascii", "backslashreplace").decode()
