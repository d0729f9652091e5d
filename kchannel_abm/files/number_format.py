"""What a spreadsheet's number format makes of a stored value."""

import re
from decimal import Decimal

# Quoted text, an escaped sign, padding, a bracket such as [Red], or any other sign.
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|[Ee][+-]|.', re.IGNORECASE | re.DOTALL)
_PLACEHOLDER = re.compile(r"General|[0#?.,/@]|E[+-]", re.IGNORECASE)
_COLOUR = re.compile(r"\[(black|blue|cyan|green|magenta|red|white|yellow|color ?\d+)\]", re.I)
_LOCALE = re.compile(r"\[\$-[^\]]*\]")
# A comma that no digit follows would divide by a thousand, and so is not here.
_DIGITS = re.compile(r"general|@|(?:[0#?.]|,(?=[0#?]))+(?:e[+-][0#?]+| [0#?]+/[0#?]+|/[0#?]+)?")


def as_shown(value: float | str, number_format: str) -> float | str | None:
    """The value with all its digits, as text if a unit or a percent sign is shown after it.

    None if the format does more than that: if it scales the value, hides it or its sign, puts
    something before it, or depends on a condition.
    """
    if number_format == "General":
        return value
    sections = _sections(number_format)
    if isinstance(value, str):
        for_text = [tokens for place, tokens in enumerate(sections) if place == 3 or "@" in tokens]
        return value if not for_text or _parts(for_text[-1]) == ("", "@", "") else None
    if any(re.match(r"\[[<>=]", token) for tokens in sections for token in tokens):
        return None
    sections = [tokens for tokens in sections if "@" not in tokens] or [["General"]]
    place = 0 if value > 0 else 1 if value < 0 else 2
    tokens = sections[place if place < len(sections) else 0]
    before, digits, after = _parts(tokens)
    if value < 0 and len(sections) > 1:  # such a section must show the sign itself
        if before == "(" and ")" in after:
            before, after = "", after.replace(")", "", 1).strip()
        elif before in ("-", "−") or (not before and "[red]" in map(str.lower, tokens)):
            before = ""
        else:
            return None
    if value == 0 and before in ("-", "–") and not digits.strip("?") and not after:
        return value  # an accountant's zero
    if before not in ("", "+") or not _DIGITS.fullmatch(digits) or tokens.count("%") > 1:
        return None
    if not after:
        return value
    if not re.match(r"[%°]|[^\W\d_]", after):
        return None
    number = _without_mark(Decimal(repr(value)).scaleb(2 * tokens.count("%")))
    return number + after if after == "%" else f"{number} {after}"


def _sections(number_format: str) -> list[list[str]]:
    """The tokens for positive numbers, and any for negative ones, for zero and for text."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _parts(tokens: list[str]) -> tuple[str, str, str]:
    """The text before the digits, the pattern of the digits, and the text after them."""
    places = [place for place, token in enumerate(tokens) if _PLACEHOLDER.fullmatch(token)]
    start, end = (places[0], places[-1] + 1) if places else (len(tokens), len(tokens))
    before, digits, after = (
        "".join(map(_printed, part)).strip()
        for part in (tokens[:start], tokens[start:end], tokens[end:])
    )
    return before, digits.lower(), after


def _printed(token: str) -> str:
    if token[0] in "_*" or _COLOUR.fullmatch(token) or _LOCALE.fullmatch(token):
        return ""
    return token.strip('"') if token[0] == '"' else token.removeprefix("\\")


def _without_mark(number: Decimal) -> str:
    """1.234 is written 1234e-3, which is the same whichever decimal mark the sheet's text uses."""
    decimals = -int(number.normalize().as_tuple().exponent)
    return f"{int(number.scaleb(decimals))}e-{decimals}" if decimals > 0 else str(int(number))
