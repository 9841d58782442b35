"""What the readers of MetaImage and VTK share. Their libraries come with the extra `formats`."""

import re
from collections.abc import Callable

from ...base.processes import apart
from .stored import Stored

HEADER = 2**20  # the most bytes that are searched for a header


def guarded(reader: Callable[..., Stored], *arguments: object) -> Stored:
    """Run a reader in a subprocess, and treat any complaint that it prints as an error.

    On a damaged file these libraries crash, or print a message and return partial data.
    """
    stored, messages = apart(reader, *arguments)
    text = re.sub(r"\x1b\[\d+m", "", messages)
    if complaint := re.search(r"(?:ERR\||WARN\||Meta\w+:|ncompress)(?:[^\n]*\): )?([^\n]*)", text):
        raise ValueError(complaint[1])
    return stored
