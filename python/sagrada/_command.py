"""The `sagrada` command."""

import signal
import sys
from collections.abc import Iterable
from typing import NoReturn

from . import _native
from ._algorithm import Algorithm
from ._runner import registered


def main(algorithms: Iterable[type[Algorithm]] = ()) -> NoReturn:
    """Makes this script the `sagrada` command, whose jobs can use `algorithms` too."""
    # The command deals with Ctrl-C itself.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["sagrada", *sys.argv[1:]], registered(algorithms)))
