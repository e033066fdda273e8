import sys
from functools import partial

from drawn import KINDS, boundaries, report, verdict

kinds = boundaries.KINDS if "boundaries" in sys.argv else KINDS
report(partial(verdict, kinds=kinds), range(*map(int, sys.argv[1:3])))
