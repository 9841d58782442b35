"""Standard streams that take any text, whatever their encoding."""

import codecs
import io
import os
import sys
import unicodedata
from contextlib import suppress

_SPELLINGS = {"±": "+/-", "×": "x", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "°": " deg"}


def tolerate_any_encoding() -> None:
    """Spell in ASCII what the terminal cannot show, instead of failing on it."""
    codecs.register_error("spell", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")


def keep_stdout_for_python() -> None:
    """Send whatever compiled libraries print, as PETSc does at exit, to standard error."""
    with suppress(OSError, AttributeError):
        own = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding=sys.stdout.encoding)
        os.dup2(2, 1)
        sys.stdout = own


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    if name.startswith("COMBINING"):
        return ""
    if name.startswith("SUPERSCRIPT") and character.isdigit():
        return f"^{unicodedata.digit(character)}"
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return bare or character.encode("ascii", "backslashreplace").decode()
