import sys

from drawn import report, verdict

report(verdict, range(*map(int, sys.argv[1:])))
