"""Saving what took long to make, so that neither it nor an input is ever lost."""

from __future__ import annotations

import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from exactlf.errors import InputError, place, printable
from exactlf.system.files import check_writable, write_whole


def check_output(output: str, *inputs: str | None) -> None:
    """Refuse, before the work, a file that cannot be written or is an input under any name."""
    for source in filter(None, inputs):
        if os.path.isfile(output) and os.path.isfile(source) and os.path.samefile(output, source):
            with place(output):
                raise InputError("it is an input, and would be overwritten; give another --output")
    check_writable(output)


def save_output(output: str, text: str) -> int:
    """Save it there or, failing that, wherever it can be, and say so. Returns the exit status."""
    try:
        write_whole(output, text)
    except InputError as error:
        spare = _saved_elsewhere(text)
        instead = f"it was saved as {printable(spare)}" if spare else "nor can any other file"
        print(f"error: {error}; {instead}", file=sys.stderr)
        return 2
    return 0


def _saved_elsewhere(text: str) -> str | None:
    """The working folder goes first, since a batch job's temporary one may not outlive it."""
    for folder in (os.curdir, None, os.path.expanduser("~")):
        with suppress(OSError):
            handle, name = tempfile.mkstemp(".json", "certificate-", folder)
            os.close(handle)
            with suppress(InputError):
                write_whole(name, text)
                return name
            Path(name).unlink()
    return None
