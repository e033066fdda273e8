"""Sets up what is missing, and prints the shell lines that activate the environment."""

import sys

from bootstrap.activation import activation
from bootstrap.messages import SetupError, say

try:
    print("\n".join(activation()))
except (SetupError, OSError) as error:
    say(str(error))
    sys.exit(1)
except KeyboardInterrupt:
    say("interrupted; the same command starts the unfinished part again.")
    sys.exit(130)
