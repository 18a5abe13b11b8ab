import json
import shlex
from dataclasses import dataclass

import pytest
import QuantLib as ql

from ratecli.cli.main import run


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def tables(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        code = run([*shlex.split(line), *more])
        return Outcome(code, *capfd.readouterr())

    return call


@pytest.fixture(autouse=True)
def _forget_quantlibs_fixings():
    yield
    ql.IndexManager.instance().clearHistories()
