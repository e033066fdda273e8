import sys

from stokesweep._cli import main

sys.exit(main())
