"""Legs with their own terms pay what QuantLib says, coupon by coupon."""

from collections import Counter
from datetime import date

import pytest
import QuantLib as ql

import ratecli
from tests.markets import column
from tests.random_legs import DAY_COUNTS, FREQUENCIES, RULES, STUBS, random_trade

LONG_AGO = "2020-01-01"
# On notionals of about a million.
MONEY = 1e-6
SEEDS = {"swap": range(180), "bond": range(60), "floater": range(60)}
FLAT = {"date": "2026-03-16", "curves": {"estr": {"index": "EUR-ESTR", "flat": "3%"}}}


def money(amount):
    return pytest.approx(amount, rel=0, abs=MONEY)


def rows_of(result, leg):
    return [row for row in result["cashflows"].rows if row["leg"].startswith(leg)]


def check_coupons(rows, coupons, sign):
    rows = sorted(rows, key=lambda row: row["start"])
    assert [(row["start"], row["end"], row["date"]) for row in rows] == [
        (coupon.start.to_date(), coupon.end.to_date(), coupon.payment.to_date()) for coupon in coupons
    ]
    for row, coupon in zip(rows, coupons, strict=True):
        assert coupon.fixing is None or row["fixing"] == coupon.fixing.to_date(), row
        assert abs(row["accrual"] - coupon.accrual) < 1e-12, (row, coupon.accrual)
        assert abs(row["notional"] - coupon.notional) < MONEY, (row, coupon.notional)
        assert abs(row["amount"] - sign * coupon.amount) < MONEY, (row, sign * coupon.amount)


def check_amounts(rows, flows):
    found, expected = sorted((row["date"], row["amount"]) for row in rows), sorted(flows)
    assert found == [(day.to_date(), money(amount)) for day, amount in expected]


def value(flows, market):
    leg = [ql.SimpleCashFlow(amount, day) for day, amount in flows]
    return ql.CashFlows.npv(leg, market.discount.handle, False, market.today, market.today)


def accrued(coupons, day, market):
    return sum(coupon.earned(day) for coupon in coupons if coupon.start < day and coupon.payment > market.today)


def check_swap(trade):
    market, fees = trade.market, list(trade.fees.items())
    result = ratecli.price("swap", market.loaded, since=LONG_AGO, **trade.terms)
    npv, interest, principal = value(fees, market), 0.0, []
    for leg, row in zip(trade.legs, result["legs"].rows[:2], strict=True):
        check_coupons(rows_of(result, "fixed" if leg.is_fixed else "floating"), leg.coupons, leg.sign)
        exchanged = [(day, leg.sign * amount) for day, amount, _ in leg.principal]
        own = value([(coupon.payment, leg.sign * coupon.amount) for coupon in leg.coupons] + exchanged, market)
        earned = leg.sign * accrued(leg.coupons, market.today, market)
        assert (row["npv"], row["accrued"]) == money((own, earned)), row
        npv, interest, principal = npv + own, interest + earned, principal + exchanged
    check_amounts(rows_of(result, "principal"), principal)
    check_amounts(rows_of(result, "fee"), fees)
    (row,) = result["price"].rows
    assert (row["npv"], row["accrued"], row["clean_npv"]) == money((npv, interest, npv - interest))


def check_bond(trade):
    market, (leg,) = trade.market, trade.legs
    result = ratecli.price(trade.product, market.loaded, since=LONG_AGO, **trade.terms)
    spot = leg.curve.calendar.advance(market.today, leg.curve.preset.spot_lag, ql.Days)
    settlement = max(spot, leg.coupons[0].start)
    # A coupon that ends by settlement is the seller's. QuantLib goes by the day of its payment.
    listed = [coupon for coupon in leg.coupons if coupon.end > settlement or coupon.payment <= market.today]
    principal = [(day, amount) for day, amount, coupon in leg.principal if coupon in listed]
    check_coupons(rows_of(result, "coupon"), listed, 1)
    check_amounts(rows_of(result, "principal"), principal)
    npv = value([(coupon.payment, coupon.amount) for coupon in listed] + principal, market)
    per_100 = 100 / next(coupon.notional for coupon in leg.coupons if coupon.end > settlement)
    dirty, interest = per_100 * npv / market.discount.handle.discount(settlement), accrued(listed, settlement, market)
    (row,) = result["price"].rows
    assert (row["settlement"], row["npv"]) == (settlement.to_date(), money(npv))
    expected = dirty, per_100 * interest, dirty - per_100 * interest
    assert (row["dirty_price"], row["accrued"], row["clean_price"]) == pytest.approx(expected, rel=0, abs=1e-9)


def check_book(seeds):
    """The seeds share a market."""
    trades = [random_trade(seed, product) for product in ("swap", "bond", "floater") for seed in seeds]
    market, book = trades[0].market.loaded, [{"product": trade.product, **trade.terms} for trade in trades]
    together = ratecli.price_portfolio(market, [{"id": f"t{n}", **each} for n, each in enumerate(book)], since=LONG_AGO)
    tables = {name: together[name].rows for name in ("price", "cashflows", "legs")}
    for number, trade in enumerate(trades):
        alone = ratecli.price(trade.product, market, since=LONG_AGO, **trade.terms)
        for table, everyones in tables.items():
            rows = [row for row in everyones if row["id"] == f"t{number}"]
            for row, own in zip(rows, alone[table].rows, strict=True):
                for name in own.keys() - {"id"}:
                    if row[name] != own[name]:
                        assert row[name] == pytest.approx(own[name], rel=1e-11, abs=1e-8), (table, name, number)


@pytest.mark.parametrize("seed", SEEDS["swap"])
def test_a_random_swap_agrees(seed):
    check_swap(random_trade(seed))


@pytest.mark.parametrize(("product", "seed"), [(name, seed) for name in ("bond", "floater") for seed in SEEDS[name]])
def test_a_random_bond_agrees(product, seed):
    check_bond(random_trade(seed, product))


@pytest.mark.parametrize("seeds", [range(12), range(30, 48), range(60, 69)], ids=["sofr", "euro", "sonia"])
def test_a_book_gives_each_trade_its_own_rows(seeds):
    check_book(seeds)


def test_the_seeds_reach_every_term():
    legs = [leg for product, seeds in SEEDS.items() for seed in seeds for leg in random_trade(seed, product).legs]
    given = {(name, value) for leg in legs for name, value in leg.terms.items() if isinstance(value, str)}
    choices = {
        "frequency": [*FREQUENCIES, "once"],
        "day_count": DAY_COUNTS,
        "business_day": RULES,
        "stub": STUBS,
        "roll": ["month-end", "imm"],
        "accrual": ["unadjusted"],
        "averaging": ["simple"],
        "compounding": ["straight", "flat", "spread-exclusive", "quarterly"],
        "exchange": ["final", "both"],
        "index": ["sofr", "sonia", "estr", "euribor3m", "euribor6m"],
    }
    assert {(name, value) for name, values in choices.items() for value in values} - given == set()
    names = {name for leg in legs for name in leg.terms}
    assert {"calendar", "payment_lag", "first_coupon", "last_regular", "dates", "tenor", "amortise_to"} <= names
    assert {"lookback", "observation_shift", "lockout", "fixing_lag", "in_arrears", "first_rate", "gearing"} <= names
    floating = Counter(coupon.is_quantlibs for leg in legs if not leg.is_fixed for coupon in leg.coupons)
    assert floating[True] > floating[False] > 0


def fixed_flows(**terms):
    return ratecli.price("swap", FLAT, since="1990-01-01", legs=[{"rate": "3%", **terms}])["cashflows"]


def accruals(day_count, start, maturity, frequency="semiannual", **terms):
    terms |= {"day_count": day_count, "start": start, "maturity": maturity, "frequency": frequency}
    return column(fixed_flows(accrual="unadjusted", **terms), "accrual")


@pytest.mark.parametrize(
    ("life", "terms", "icma", "isda"),
    [
        (("1999-02-01", "2000-07-01", "annual"), {}, [0.410958904110, 1], [0.410958904110, 1.001377348600]),
        (("2002-08-15", "2004-01-15"), {"stub": "long-first"}, [0.915760869565, 0.5], [0.915068493151, 0.504004790778]),
        # 30 July 1999 was its month's last business day, so without the roll a swap would keep to month ends.
        (
            ("1999-07-30", "2000-06-30"),
            {"stub": "short-last", "roll": 30},
            [0.5, 152 / 364],
            [0.503892506924, 152 / 366],
        ),
    ],
)
def test_act_act_meets_isdas_examples_of_stubs(life, terms, icma, isda):
    """The dates are those of ISDA's note on ACT/ACT, as QuantLib's test suite gives them."""
    assert accruals("ACT/ACT", *life, **terms) == pytest.approx(icma, abs=1e-11)
    assert accruals("ACT/ACT-ISDA", *life, **terms) == pytest.approx(isda, abs=1e-11)


@pytest.mark.parametrize(
    ("day_count", "start", "maturity", "days"),
    [
        ("30/360", "2006-08-31", "2009-08-31", [178, 183, 179, 182, 178, 183]),
        ("30E/360", "2006-02-28", "2009-02-28", [182, 178, 182, 179, 181, 178]),
        ("30E/360-ISDA", "2006-02-28", "2012-02-29", [180] * 11 + [179]),
    ],
)
def test_30_360_meets_isdas_examples_of_february(day_count, start, maturity, days):
    """From ISDA's workbook on 30/360, as QuantLib's test suite gives it."""
    assert accruals(day_count, start, maturity) == pytest.approx([each / 360 for each in days], abs=1e-14)


@pytest.mark.parametrize(
    ("day_count", "life", "expected"),
    [
        ("30/360-US", ("2026-08-31", "2027-08-31"), [178 / 360, 180 / 360]),
        ("30/360-US", ("2027-02-28", "2028-02-29", "annual"), [1]),
        ("30/360-US", ("2026-08-28", "2027-08-28"), [180 / 360, 180 / 360]),
        ("NL/365", ("2027-08-15", "2028-08-15"), [184 / 365, 181 / 365]),
        ("NL/365", ("2027-08-29", "2028-08-29"), [183 / 365, 182 / 365]),
        ("ACT/365L", ("2027-07-15", "2029-01-15"), [184 / 366, 182 / 366, 184 / 365]),
        ("ACT/365L", ("2027-01-15", "2029-01-15", "annual"), [365 / 365, 366 / 366]),
        # April 2026 has 22 weekdays, and TARGET closes on two of them for Easter.
        ("BUS/252", ("2026-04-01", "2026-05-01", "once"), [20 / 252]),
    ],
)
def test_day_counts_meet_their_definitions(day_count, life, expected):
    assert accruals(day_count, *life) == pytest.approx(expected, abs=1e-14)


def test_a_payment_lag_counts_from_an_end_that_is_no_business_day():
    flows = fixed_flows(start="2026-06-15", maturity="2026-07-18", business_day="none", payment_lag=1)
    saturday = ql.Date(18, 7, 2026)
    assert column(flows, "date") == [ql.TARGET().advance(saturday, 1, ql.Days).to_date()] == [date(2026, 7, 20)]


def test_a_past_repayment_leaves_out_the_one_that_is_the_sellers():
    """The bond settles on 18 March, so the repayment of the day before is not the buyer's."""
    terms = {"issue": "2025-03-17", "maturity": "2028-03-17", "coupon": "3%", "frequency": "semiannual"}
    result = ratecli.price("bond", FLAT, notional=6e5, amortise_to=0, since="2025-01-01", **terms)
    first = rows_of(result, "principal")[0]
    assert (first["date"], first["amount"]) == (date(2025, 9, 17), money(1e5))


def test_a_par_rate_does_not_depend_on_the_rest_of_the_book():
    life = {"product": "swap", "tenor": "1Y", "rate": "3%"}
    book = [{"id": "far", **life, "spread": "-15%"}, {"id": "compounding", **life, "fixed_compounding": "quarterly"}]
    (alone, *_), (together, *_) = (ratecli.price_portfolio(FLAT, each)["price"].rows for each in (book[:1], book))
    assert together["par_rate"] == pytest.approx(alone["par_rate"], abs=1e-12)
