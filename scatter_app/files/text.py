"""Text files as editors and spreadsheets save them."""

import codecs
import json
import re
from typing import Any

from scatter_app.runtime.errors import ScatterError

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT = re.compile(rf"({_STRING})|(?://|#)[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_LAST_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])")
_SPACE = re.compile(rf"({_STRING})|[\u00a0\u2007\u202f\u200b\ufeff]")
_CAUSES = {
    "Expecting ','": "a comma or a closing bracket is missing",
    "Expecting ':'": "a colon is missing after the key",
    "Expecting property": 'a key in straight double quotes ("like this") is missing',
    "Expecting value": 'a value is missing or misspelt; words go in straight double quotes ("like this")',
    "Extra data": "there is more after the last closing bracket",
    "Unterminated": "a closing quote is missing",
    "Invalid control": "a closing quote is missing",
    "Invalid \\": "a backslash must be written twice, or as /",
}


def text_of(raw: bytes, errors: str = "strict") -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark. Its lines end in a line feed."""
    encoding = next((encoding for marks, encoding in _MARKS if raw.startswith(marks)), None)
    try:
        text = raw.decode(encoding or json.detect_encoding(raw), errors)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ScatterError(f"line {line} is not text in UTF-8; save the file as that") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    return re.sub(r"(?m)^```\w*$", "", text)  # The fences of a block that was copied from a manual.


def with_plain_spaces(text: str) -> str:
    """Outside its strings. What is pasted from a web page has other spaces, which look the same."""
    return _blanked(_SPACE, text)


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda found: found[1] or re.sub(r"[^\n]", " ", found[0]), text)


def json_in(text: str) -> Any:
    """As people type it, with comments and with a comma after the last item."""
    text = _blanked(_LAST_COMMA, with_plain_spaces(_blanked(_COMMENT, text)))
    try:
        return json.loads(text, object_pairs_hook=_table)
    except json.JSONDecodeError as error:
        if error.pos >= len(text.rstrip()):
            raise ScatterError("it ends too early: a closing bracket is missing, or it was cut short") from None
        cause = next((cause for start, cause in _CAUSES.items() if error.msg.startswith(start)), error.msg)
        near = text[error.pos : error.pos + 20].partition("\n")[0].strip()
        raise ScatterError(f"line {error.lineno}{near and f', at {near!r}'}: {cause}") from None
    except (ValueError, RecursionError):
        raise ScatterError("a value is far too long, or too deeply nested") from None


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ScatterError(f"the key '{key}' is given twice")
        table[key] = value
    return table
