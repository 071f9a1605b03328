"""Run the `mirab` command in this process, as a user would at a shell."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from mirab.cli.main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


class Keyboard(io.StringIO):
    def isatty(self):
        return True


def mirab(*arguments, typed=None):
    """Run the command. With `typed`, it has a terminal, at which those lines are typed."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    keys = io.StringIO() if typed is None else Keyboard("".join(f"{line}\n" for line in typed))
    argv = ["mirab", *map(str, arguments)]
    with patch.multiple(sys, argv=argv, stdin=keys), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as exit:
            code = exit.code
    return Outcome(code, out.getvalue(), err.getvalue())
