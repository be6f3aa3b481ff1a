"""The ``depthfuse`` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Python's handler would only note Ctrl-C until the command is over.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command(["depthfuse", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
