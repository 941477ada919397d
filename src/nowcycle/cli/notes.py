"""Notes for a person go to standard error, so that standard output holds only results."""

import sys


def note(message: object) -> None:
    print(message, file=sys.stderr)
