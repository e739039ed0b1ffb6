"""The `subflux` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command with the process's arguments, and exits with its code."""
    # Python would only note a Ctrl-C until the command returns.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["subflux", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
