import pickle
from datetime import date

import pytest

import ratecli


def test_every_public_name_resolves():
    assert all(callable(getattr(ratecli, name)) for name in ratecli.__all__)


def test_tables_are_frames_with_the_commands_numbers(cli):
    frame = ratecli.bootstrap("example:sofr", at=["1Y", 2, date(2031, 6, 16)])["curve"].to_frame()
    rows = cli("bootstrap example:sofr --at 1Y,2,2031-06-16 -f json").tables["curve"]
    assert list(frame.columns) == list(rows[0])
    assert frame["zero_rate"].tolist() == [row["zero_rate"] for row in rows]
    assert ratecli.calibrate("hull-white", "example:sofr")["fit"].to_frame()["market"].dtype == float


def test_an_unknown_term_is_named():
    with pytest.raises(ratecli.InputError, match="Did you mean 'expiry'"):
        ratecli.price("swaption", "example:sofr", expire="1Y", tenor="5Y")


def test_results_and_errors_cross_between_processes():
    result = ratecli.calibrate("hull-white", ratecli.load_market("example:sofr"))
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    with pytest.raises(ratecli.InputError) as caught:
        ratecli.bootstrap("example:sofr", at="never")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
