"""Ctrl-C ends the command quietly, even while the package and NumPy are still loading.

Python imports the package before any of `cli` can run. In other programs this does nothing.
"""

import os
import sys

INTERRUPTED = 130  # as a shell reports the signal


def leave(*ignored: object) -> None:
    os._exit(INTERRUPTED)


def _is_the_command() -> bool:
    if sys.argv[:1] == ["-m"] and len(sys.orig_argv) > len(sys.argv):
        return sys.orig_argv[-len(sys.argv)] in ("tangentgen", "-mtangentgen")
    return bool(sys.argv) and os.path.basename(sys.argv[0]) in ("tangentgen", "tangentgen.exe")


if _is_the_command():
    import signal

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, leave)
