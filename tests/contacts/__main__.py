import sys

from contacts import seeds, verdict
from drawn import report

report(verdict, [seed for seed in seeds() if seed in range(*map(int, sys.argv[1:]))])
