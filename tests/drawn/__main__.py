import sys
import time

from drawn import verdict

for seed in range(*map(int, sys.argv[1:])):
    started = time.process_time()
    kind, error, remark = verdict(seed)
    ending = "exit 3" if error is None else f"{error:6.3f}" + " WRONG" * (not error <= 1)
    print(
        f"{seed:4} {kind:24} {ending} {time.process_time() - started:6.1f} s  {remark}", flush=True
    )
