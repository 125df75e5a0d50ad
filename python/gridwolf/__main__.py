"""The `gridwolf` command."""

import signal
import sys

from . import _native
from ._settings import quieten_mesa


def main() -> int:
    quieten_mesa()
    # Python's handler would hold Ctrl-C back until the command is over. Long commands set their own.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(sys.argv)


if __name__ == "__main__":
    sys.exit(main())
