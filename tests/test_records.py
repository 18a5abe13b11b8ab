"""The package's own kind of dataclass, and its care of the garbage collector."""

import gc
import pickle
from dataclasses import replace

import pytest

import ratecli
from ratecli.dates.tenor import Tenor
from ratecli.errors import Place
from ratecli.records import record


@record
class One:
    value: object


@record
class Other:
    value: object


def test_records_compare_and_hash_by_their_fields():
    assert len({One(1), One(1), One(2), Other(1)}) == 3
    assert Tenor(12, 0, "12M") == Tenor(12, 0, "1Y") != Tenor(12, 1, "1Y")
    assert repr(One("a")) == "One(value='a')"


def test_records_can_be_copied_and_sent():
    place = replace(Place("a.yaml", 3), field="unit")
    assert pickle.loads(pickle.dumps(place)) == Place("a.yaml", 3, "unit")


def test_a_program_gets_its_collector_back():
    before = gc.get_threshold()
    ratecli.bootstrap("example:sofr")
    with pytest.raises(ratecli.InputError):
        ratecli.bootstrap("example:none")
    assert gc.get_threshold() == before
