import sys

from drawn import report
from junctions import seeds, verdict

report(verdict, [seed for seed in seeds() if seed in range(*map(int, sys.argv[1:]))])
