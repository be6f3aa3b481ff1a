"""Builds depthfuse, and runs a program and measures its memory."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

# macOS counts resident memory in bytes, Linux in KiB.
RSS_UNITS_PER_MIB = 2**20 if sys.platform == "darwin" else 2**10


class RunFailed(Exception):
    """A program did not start or did not succeed."""


@dataclass(frozen=True)
class Finished:
    output: str
    peak_mib: float
    seconds: float


def run(*arguments: object, folder: Path | None = None, exit_codes: tuple[int, ...] = (0,)) -> Finished:
    """A child's peak starts at its parent's size, so the harness itself imports nothing large."""
    command, start = [str(argument) for argument in arguments], perf_counter()
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        try:
            child = subprocess.Popen(command, stdout=output, stderr=errors, cwd=folder)
        except OSError as error:
            raise RunFailed(f"{command[0]} cannot be run: {error.strerror}") from error
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode not in exit_codes:
            raise RunFailed(f"`{shlex.join(command)}` ended with {child.returncode}:\n{errors.read()}")
        return Finished(output.read(), usage.ru_maxrss / RSS_UNITS_PER_MIB, perf_counter() - start)


def build_depthfuse() -> Path:
    command = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
    build = subprocess.run(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=False)
    if build.returncode:
        raise RunFailed("depthfuse does not build; see cargo's messages above")
    messages = map(json.loads, build.stdout.splitlines())
    return next(Path(message["executable"]) for message in messages if message.get("executable"))
