"""The runner: in this process, in local ones, and on a real Dask cluster on this machine."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

import ratecli
from ratecli import InputError, NumericalError, progress
from ratecli.errors import Place
from ratecli.tasks import call as task_call
from ratecli.tasks import cluster as task_cluster
from ratecli.tasks.runner import Runner
from tests import task_samples as tasks
from tests.processes import has_ended, python, wait_until

HISTORY = "history vasicek example:history --fix sigma=1% --fix kappa=0.2 -f csv"
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def outcomes(runner, task, shared, items):
    return [outcome for _, outcome in sorted(runner.map(task, shared, items, "testing"))]


def start_scheduler(stack, folder):
    file = folder / "scheduler.json"
    arguments = "-m", "distributed.cli.dask_scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file
    process = stack.enter_context(python(*arguments, **QUIET))
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    return process, json.loads(file.read_text())["address"]


def start_worker(stack, address, folder):
    arguments = "-m", "distributed.cli.dask_worker", address, *LOOPBACK, "--no-nanny", "--nthreads", 1
    return stack.enter_context(python(*arguments, "--local-directory", folder, **QUIET))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from distributed import Client

    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        _, address = start_scheduler(stack, folder)
        workers = [start_worker(stack, address, folder) for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


@pytest.fixture(params=["here", "processes", "cluster"])
def runner(request):
    if request.param == "cluster":
        return Runner.of(None, request.getfixturevalue("cluster")[0])
    return Runner.of(2 if request.param == "processes" else None, None)


@pytest.mark.filterwarnings("error")
def test_tasks_run_quietly_and_only_the_whole_reports_progress(runner):
    heard = []
    with progress.listening(lambda *report: heard.append(report)):
        assert outcomes(runner, tasks.noisy, 3, range(4)) == [(3 * n, float("inf"), {"ignore"}) for n in range(4)]
    assert heard == [("testing", n / 4) for n in range(5)]
    assert outcomes(runner, tasks.noisy, 3, []) == []


def test_the_earliest_items_error_arrives_intact(runner):
    with pytest.raises(InputError) as caught:
        outcomes(runner, tasks.refuse, None, range(3))
    error = caught.value
    assert (error.problem, error.remedy, error.place) == ("item 0 is bad", "Mend it.", Place("book.csv", 2, "rate"))


def test_a_task_has_one_blas_thread_and_the_caller_keeps_its_own():
    if not (controls := task_call._thread_controls("numpy._core._multiarray_umath")):
        pytest.skip("this NumPy has no OpenBLAS")
    get_threads, set_threads = controls
    before = get_threads()
    set_threads(2)
    try:
        assert (outcomes(Runner(), tasks.blas_threads, None, [0]), get_threads()) == ([1], 2)
    finally:
        set_threads(before)


def test_each_process_gets_what_is_shared_once():
    found = outcomes(Runner.of(2, None), tasks.whereabouts, tasks.Counted(), range(20))
    assert {arrivals for _, arrivals in found} == {1}
    assert os.getpid() not in dict(found)
    assert all(map(has_ended, dict(found)))


def test_there_are_no_more_processes_than_items():
    before = set(psutil.Process().children())
    for _ in Runner.of(8, None).map(tasks.whereabouts, None, range(2), "testing"):
        assert len(set(psutil.Process().children()) - before) == 2


def test_a_process_that_dies_is_an_error(tmp_path):
    with pytest.raises(NumericalError, match="killed by signal 9"):
        outcomes(Runner.of(2, None), tasks.die_once, tmp_path / "died", range(10))


def test_a_script_needs_no_guard_and_its_processes_do_not_outlive_it(tmp_path):
    (pids := tmp_path / "pids").mkdir()
    (script := tmp_path / "script.py").write_text(
        "from ratecli.tasks.runner import Runner\nfrom tests.task_samples import linger\nprint('ran', flush=True)\n"
        f"list(Runner.of(2, None).map(linger, {str(pids)!r}, range(4), ''))"
    )
    with python(script, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        wait_until(lambda: len(list(pids.iterdir())) == 2)
        process.kill()
        wait_until(lambda: all(has_ended(int(file.name)) for file in pids.iterdir()))
        assert process.stdout.read() == "ran\n"


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--jobs 0", "whole number from 1"),
        ("--jobs 2 --scheduler 127.0.0.1:1", "both given"),
        ("--scheduler 127.0.0.1", "not a scheduler's address"),
        ("--scheduler http://127.0.0.1:1", "not a scheduler's address"),
        ("--scheduler tcp://127.0.0.1:99999", "not a scheduler's address"),
    ],
)
def test_bad_options(cli, options, says):
    outcome = cli(f"{HISTORY} {options}")
    assert (outcome.code, says in outcome.err) == (2, True), outcome.err


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"ratecli\[cluster\]"):
        Runner.of(None, "127.0.0.1:1")


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(task_cluster, "CONNECT_WAIT", 0.3)
    with socket.socket() as unheard, pytest.raises(InputError, match="no Dask scheduler answers"):
        unheard.bind(("127.0.0.1", 0))
        outcomes(Runner.of(None, f"127.0.0.1:{unheard.getsockname()[1]}"), tasks.noisy, 1, [1])


def test_a_cluster_that_has_no_workers_loses_them_or_stops(monkeypatch, tmp_path):
    with ExitStack() as stack:
        scheduler, address = start_scheduler(stack, tmp_path)
        runner = Runner.of(None, address)
        monkeypatch.setattr(task_cluster, "WORKER_WAIT", 0.2)
        with pytest.raises(InputError, match=f"has no workers. Start some with `dask worker {address}`"):
            outcomes(runner, tasks.noisy, 1, [1])

        monkeypatch.setattr(task_cluster, "WORKER_WAIT", 60)
        monkeypatch.setattr(task_cluster, "REPLACEMENT_WAIT", 0)
        start_worker(stack, address, tmp_path)
        with pytest.raises(NumericalError, match="has had no workers"):
            outcomes(runner, tasks.die_once, tmp_path / "died", range(10))

        start_worker(stack, address, tmp_path)
        with pytest.raises(NumericalError, match="connection to the scheduler was lost"):
            for _ in runner.map(tasks.die_once, tmp_path / "died", range(200), "testing"):
                scheduler.kill()


def test_another_version_is_refused(cluster, monkeypatch):
    theirs = ratecli.__version__
    monkeypatch.setattr("ratecli.tasks.cluster.__version__", "99.0")
    with pytest.raises(InputError, match=f"the worker .* has ratecli {theirs}, and this is ratecli 99.0"):
        outcomes(Runner.of(None, cluster[0]), tasks.noisy, 1, [1])


def test_results_do_not_depend_on_where_they_ran(cli, cluster):
    here, *others = (cli(f"{HISTORY} --until 2025-06-20 {how}") for how in ("", "-j 2", f"--scheduler {cluster[0]}"))
    assert (here.code, here.out.count("\n")) == (0, 6)
    assert others == [here, here]


@pytest.mark.parametrize("how", ["--jobs 1", "--jobs 2", "--scheduler {}"])
def test_ctrl_c_stops_cleanly_and_keeps_the_rows(cluster, tmp_path, how):
    output = tmp_path / "out.csv"
    line = f"-m ratecli {HISTORY} {how.format(cluster[0])} -o {output}"
    with python(*line.split(), stderr=subprocess.PIPE) as process:
        wait_until(output.exists)
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=60)[1].strip()
    assert (process.returncode, said.count("\n"), "Add --resume" in said) == (130, 0, True), said
    assert all(has_ended(child.pid) for child in children)
    assert 1 < output.read_text().count("\n") < 250


def test_a_worker_killed_mid_run_loses_nothing(cluster, tmp_path):
    """Last, since it leaves the cluster a worker short."""
    address, workers = cluster
    squares = outcomes(Runner.of(None, address), tasks.die_once, tmp_path / "died", range(30))
    assert squares == [n * n for n in range(30)]
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
