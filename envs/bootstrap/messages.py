"""What the set-up tells the user. Standard output is kept for the shell."""

import sys


class SetupError(Exception):
    """Something that the user can mend."""


def say(message: str) -> None:
    print(f"envs/run: {message}", file=sys.stderr, flush=True)
