"""Tasks for the runner's tests. Workers import this module, so it loads nothing heavy."""

import os
import signal
import time
import warnings
from pathlib import Path

from ratecli import progress
from ratecli.errors import InputError, Place, RatecliWarning


class Counted:
    """Counts how often it is unpickled in this process."""

    arrivals = 0

    def __reduce__(self):
        return _arrive, ()


def _arrive():
    Counted.arrivals += 1
    return Counted()


def whereabouts(shared, item):
    return os.getpid(), Counted.arrivals


def noisy(shared, item):
    import numpy as np

    print("stray output")
    warnings.warn("inner", RatecliWarning, stacklevel=1)
    progress.report("inner", 0.5)
    return shared * item, float(np.float64(1) / 0), set(np.geterr().values())


def blas_threads(shared, item):
    from ratecli.tasks.call import _thread_controls

    return _thread_controls("numpy._core._multiarray_umath")[0]()


def refuse(shared, item):
    # The first item's error comes last.
    time.sleep(0.5 * (item == 0))
    raise InputError(f"item {item} is bad", "Mend it.", Place("book.csv", item + 2, "rate"))


def die_once(marker, item):
    """Kills its own process in the middle of item 5, the first time."""
    if item == 5 and not Path(marker).exists():
        Path(marker).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(0.02)
    return item * item


def linger(folder, item):
    Path(folder, str(os.getpid())).touch()
    time.sleep(120)
