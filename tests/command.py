"""Runs the `deed` command in this process."""

import sys

import pytest

from deed_study.cli import main


def deed(capsys, *arguments):
    """The command's exit status, output and errors."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", ["deed", *map(str, arguments)])
        main()
    return stop.value.code, *capsys.readouterr()
