"""`make bench`: each job beside QuantLib, in one process. A word after the command picks jobs by name."""

import os
import platform
import sys
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import QuantLib as ql

import ratecli
from benchmarks import core, gaussian, short_rate
from benchmarks.timing import measure

warnings.simplefilter("ignore", ratecli.RatecliWarning)
print(f"Python {platform.python_version()}, QuantLib {ql.__version__}, {platform.machine()}, {os.cpu_count()} cores\n")
print(f"{'job':<44}{'ratecli':>11}{'QuantLib':>12}{'ratio':>8}{'target':>8}  difference")
for job in [*core.jobs(), *gaussian.jobs(), *short_rate.jobs()]:
    if all(word.lower() in job.name.lower() for word in sys.argv[1:]):
        job.prepare()
        (ours, our_result), (theirs, their_result) = measure(job.ours), measure(job.theirs)
        ratio = theirs / ours
        verdict = "" if ratio >= job.target else "  (target missed)"
        print(
            f"{job.name:<44}{ours * 1e3:>8.1f} ms{theirs * 1e3:>9.1f} ms{ratio:>7.1f}x{job.target:>7g}x  "
            f"{job.difference(our_result, their_result)}{verdict}",
            flush=True,
        )
