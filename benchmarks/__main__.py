"""`make bench`: each job beside QuantLib, in one process. A word after the command picks jobs by name."""

import os
import platform
import sys
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import QuantLib as ql

import ratecli
from benchmarks import books, commands, core, fits, forward, gaussian, history, lmm, short_rate

warnings.simplefilter("ignore", ratecli.RatecliWarning)
print(f"Python {platform.python_version()}, QuantLib {ql.__version__}, {platform.machine()}, {os.cpu_count()} cores\n")
print("| Job | ratecli | QuantLib | Ratio | Target | Results |\n|---|--:|--:|--:|--:|---|")
for job in (
    job for group in (core, gaussian, fits, short_rate, forward, lmm, books, history, commands) for job in group.jobs()
):
    if all(word.lower() in job.name.lower() for word in sys.argv[1:]):
        print(job.run(), flush=True)
