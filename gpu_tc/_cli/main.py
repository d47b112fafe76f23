"""Parses the command line, and turns every failure into one line and an exit status."""

import argparse
import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from gpu_tc._base.errors import BackendError, InputError
from gpu_tc._base.version import __version__
from gpu_tc._cli import benchmark, doctor, length, solve, verify
from gpu_tc._files.output.description import plain_text
from gpu_tc._files.output.results import STANDARD_OUTPUT

_COMMANDS = {
    "solve": solve,
    "length": length,
    "verify": verify,
    "doctor": doctor,
    "benchmark": benchmark,
}

# A shell reports 128 plus the signal's number for a command that SIGINT or SIGPIPE has ended.
_INTERRUPTED_STATUS = 130
_BROKEN_PIPE_STATUS = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gpu-tc: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    has_output = sys.stdout is not None
    _reopen_closed_streams()
    _tolerate_any_text()
    parser = _Parser(
        prog="gpu-tc",
        description="Solves travelling salesman problems by thermal cycling.",
        epilog="To try it with no file: gpu-tc solve random:1000",
    )
    parser.add_argument("--version", action="version", version=f"gpu-tc {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        # An abbreviation that works today could become ambiguous in a later release.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
    arguments = parser.parse_args(argv)
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("default", RuntimeWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            if not has_output and getattr(arguments, "output", None) in (None, STANDARD_OUTPUT):
                raise InputError("standard output is closed, so the result has nowhere to go")
            status: int = _COMMANDS[arguments.command].run(arguments)
            sys.stdout.flush()
        except (InputError, BackendError, OSError) as error:
            if _is_broken_pipe(error):
                return _BROKEN_PIPE_STATUS
            _say("error", error)
            return 1
        except MemoryError:
            _say("error", "out of memory; try a smaller --archive-size or --batch-size")
            return 1
        except KeyboardInterrupt:
            _say("error", "interrupted before there was a result")
            return _INTERRUPTED_STATUS
        finally:
            _flush_or_drop()
    return status


def _reopen_closed_streams() -> None:
    """Points closed standard streams at the null device.

    Otherwise the next file to be opened would take a stream's descriptor, and receive its text.
    """
    for name, descriptor in (("stdout", 1), ("stderr", 2)):
        if getattr(sys, name) is None:
            _discard(descriptor)
            setattr(sys, name, open(descriptor, "w", closefd=False))  # noqa: SIM115


def _tolerate_any_text() -> None:
    """Prints "?" for characters that the output's code page lacks, instead of failing."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="replace")


def _is_broken_pipe(error: Exception) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        # This is how Windows says that the reader has gone, unless it is about a file's name.
        return error.filename is None
    return isinstance(error, BrokenPipeError)


def _flush_or_drop() -> None:
    """Keeps Python from complaining as it flushes at exit, when the reader has gone."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            _discard(stream.fileno())


def _discard(descriptor: int) -> None:
    """Points the file descriptor at the null device."""
    if (nowhere := os.open(os.devnull, os.O_WRONLY)) != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


def _say(kind: str, message: object) -> None:
    # Messages quote files, whose control characters must not reach the terminal.
    with suppress(OSError):
        print(f"gpu-tc: {kind}: {plain_text(str(message))}", file=sys.stderr)
