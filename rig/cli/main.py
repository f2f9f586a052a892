"""The entry point. Each command is a module here, imported only when it is called."""

import errno
import io
import json
import os
import sys
from contextlib import nullcontext
from importlib import import_module
from keyword import iskeyword

from analysis.errors import InputError
from rig.cli.parser import join_negative_values, make_parser
from rig.diagnostics import keep_traceback, logging_to_stderr
from rig.endings import Failed
from rig.stopping import handling_stop_signals

CLOSED_PIPE = 13  # SIGPIPE, which Windows does not name


def _leave(signal_number: int) -> None:
    """Exits on a signal, until a command has something to put away and takes the signals over."""
    raise SystemExit(128 + signal_number)


def silence_output() -> None:
    """Python flushes both streams at exit, and would complain of a closed one."""
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(arguments: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe has no Δ
            stream.reconfigure(errors="replace")
    try:
        try:
            return _carry_out(sys.argv[1:] if arguments is None else arguments)
        finally:
            sys.stdout.flush()
            sys.stderr.flush()
    except OSError as error:
        if _is_closed_pipe(error):
            silence_output()
            return 128 + CLOSED_PIPE
        print(f"{error.filename or 'heatrig'}: {error.strerror or error}", file=sys.stderr)
        return 1


def _carry_out(arguments: list[str]) -> int:
    parser = make_parser()
    args = parser.parse_args(join_negative_values(arguments))
    if args.version:
        print("heatrig", import_module("importlib.metadata").version("heatrig"))
        return 0
    if args.command is None:
        parser.print_help()
        return 2
    try:
        with handling_stop_signals(_leave), logging_to_stderr() if args.verbose else nullcontext():
            module = import_module(
                f"rig.cli.{args.command}{'_' if iskeyword(args.command) else ''}"
            )
            return int(module.main(args))
    except OSError:
        raise
    except Exception as error:
        message = error.message if isinstance(error, InputError | Failed) else keep_traceback(error)
        print(message, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        if getattr(args, "json", False):
            facts = {"code": message.code, "subject": message.subject, "text": message}
            print(json.dumps({"event": "error", **facts}))
        return 2 if isinstance(error, InputError) else 1


def _is_closed_pipe(error: OSError) -> bool:
    """Windows calls a write to one an invalid argument."""
    is_invalid = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return is_invalid or isinstance(error, BrokenPipeError)
