"""Running the command line: in this process, or as one of its own where that is what is tested."""

import contextlib
import io
import logging
import os
import signal
import subprocess
import sys
from functools import cache
from unittest import mock

import typer.main

from squishdb import cli

_built_once = cache(typer.main.get_command)


def run_as_process(*arguments, code=0, **options):
    command = [sys.executable, "-m", "squishdb", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    return _checked(done, code)


def run_here(*arguments, code=0, cwd=".", env=()):
    """Calls `main` as a process would, and undoes what that sets for the process."""
    argv, logger = ["squishdb", *map(str, arguments)], logging.getLogger("squishdb")
    stdin, stdout, stderr = (io.TextIOWrapper(io.BytesIO(), "utf-8") for _ in range(3))
    with contextlib.ExitStack() as undo:
        undo.enter_context(contextlib.chdir(cwd))
        undo.enter_context(mock.patch.dict(os.environ, env))
        undo.enter_context(
            mock.patch.multiple(sys, argv=argv, stdin=stdin, stdout=stdout, stderr=stderr)
        )
        undo.enter_context(mock.patch.object(cli, "gc"))
        undo.enter_context(mock.patch.object(typer.main, "get_command", _built_once))
        undo.enter_context(mock.patch.object(logger, "handlers", []))
        undo.callback(logger.setLevel, logger.level)
        for number in (signal.SIGINT, signal.SIGTERM):
            undo.callback(signal.signal, number, signal.getsignal(number))
        try:
            cli.main()
            status = 0
        except SystemExit as ended:
            status = ended.code or 0
    return _checked(subprocess.CompletedProcess(argv, status, _text(stdout), _text(stderr)), code)


def _text(stream):
    stream.flush()
    return stream.buffer.getvalue().decode()


def _checked(done, code):
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done
