"""Bonds, floaters, FRAs, running trades, and the options of swaps and swaptions."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm

import ratecli
from ratecli.products.terms import PRODUCTS
from tests.markets import HULL_WHITE, TEXTBOOK, column, npv, one_curve, priced, sample
from tests.quantlib_reference import ACT_365, day, handle, projection

DAY_COUNTS = {
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/ACT-ISDA": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/360": ql.Actual360(),
    "ACT/365F": ACT_365,
}


def with_fixings(name, today="2026-06-15"):
    """A sample with two years of made-up fixings, and its QuantLib curve."""
    market = sample(name) | {"date": today}
    curve = projection(market)
    publisher = ql.Sofr() if name == "sofr" else curve.index
    days = [date.fromisoformat(today) - timedelta(n) for n in range(1, 800)]
    fixings = {d: 0.03 + 1e-4 * (d.toordinal() % 37) for d in days if publisher.isValidFixingDate(day(d))}
    publisher.addFixings([day(d) for d in fixings], list(fixings.values()))
    list(market["curves"].values())[-1]["fixings"] = {d: f"{100 * rate:.2f}" for d, rate in fixings.items()}
    if name == "sofr":
        curve.index = ql.Sofr(curve.handle)
    return market, curve


def quantlib_bond(curve, issue, maturity, coupon, day_count, payments):
    end = day(maturity)
    schedule = ql.Schedule(
        day(issue), end, ql.Period("6M"), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward,
        ql.Date.isEndOfMonth(end),
    )  # fmt: skip
    bond = ql.FixedRateBond(2, 1e6, schedule, [coupon], day_count, payments, 100.0, day(issue), curve.calendar)
    bond.setPricingEngine(ql.DiscountingBondEngine(curve.discount))
    return bond


@pytest.mark.parametrize("day_count", DAY_COUNTS)
@pytest.mark.parametrize(
    ("issue", "maturity"), [("2024-02-15", "2034-08-15"), ("2026-04-20", "2031-02-28"), ("2025-06-17", "2027-06-17")]
)
def test_bond_matches_quantlib(day_count, issue, maturity):
    curve, counter = projection(sample("eur")), DAY_COUNTS[day_count]
    bond = quantlib_bond(curve, issue, maturity, 0.045, counter, ql.Following)
    terms = {"issue": issue, "maturity": maturity, "coupon": "4.5%", "frequency": "semiannual", "day_count": day_count}
    ours = priced("bond", "example:eur", **terms)
    assert (ours["clean_price"], ours["dirty_price"], ours["accrued"]) == pytest.approx(
        (bond.cleanPrice(), bond.dirtyPrice(), bond.accruedAmount()), abs=1e-8
    )
    quoted, price = priced("bond", "example:eur", price=103.2, **terms), ql.BondPrice(103.2, ql.BondPrice.Clean)
    spread = ql.BondFunctions.zSpread(bond, price, curve.discount.currentLink(), ACT_365, ql.Continuous, ql.Annual)
    assert (quoted["z_spread_bp"], quoted["fair_price"]) == pytest.approx((spread * 1e4, ours["clean_price"]), abs=1e-5)
    # A street yield counts to the coupon dates as they fall.
    street = quantlib_bond(curve, issue, maturity, 0.045, counter, ql.Unadjusted)
    rate = ql.InterestRate(
        street.bondYield(price, counter, ql.Compounded, ql.Semiannual, ql.Date(), 1e-13),
        counter,
        ql.Compounded,
        ql.Semiannual,
    )
    assert [quoted[name] for name in ("yield", "duration", "macaulay_duration", "convexity")] == pytest.approx(
        [
            rate.rate(),
            ql.BondFunctions.duration(street, rate),
            ql.BondFunctions.duration(street, rate, ql.Duration.Macaulay),
            ql.BondFunctions.convexity(street, rate),
        ],
        rel=1e-9,
    )


def test_without_an_issue_date_the_running_coupon_is_whole():
    row = priced("bond", one_curve(flat="5%", compounding="annual"), maturity="2Y3M", coupon="4%")
    assert (row["accrued"], row["yield"]) == pytest.approx((3.0, 0.05))
    assert row["dirty_price"] == pytest.approx(4 / 1.05**0.25 + 4 / 1.05**1.25 + 104 / 1.05**2.25)


@pytest.mark.parametrize(
    ("name", "today"), [("eur", "2026-06-15"), ("sofr", "2026-06-15"), ("sofr", "2026-04-06"), ("eur", "2026-03-12")]
)
@pytest.mark.parametrize("start", ["2025-03-17", "2024-10-31", "2025-06-12", "2025-04-03"])
def test_a_running_swap_matches_quantlib(name, today, start):
    market, curve = with_fixings(name, today)
    swap = curve.swap(day(start), "5Y", 0.031, ql.Swap.Receiver, spread=0.002)
    ours = priced("swap", market, start=start, tenor="5Y", rate="3.1%", spread="20bp", type="receiver")
    assert ours["npv"] == pytest.approx(swap.NPV(), abs=1e-4)
    assert ours["par_rate"] == pytest.approx(swap.fairRate(), abs=1e-10)


def test_a_missing_fixing_is_named():
    market, _ = with_fixings("sofr")
    del market["curves"]["sofr"]["fixings"][date(2026, 2, 3)]
    with pytest.raises(ratecli.InputError, match=r"no fixing for 2026-02-03\."):
        npv("swap", market, start="2026-01-15", tenor="2Y")


def test_fixings_in_the_wrong_unit_get_a_warning():
    market = {"date": "2021-03-01", **one_curve(index="USD-SOFR", swaps={"1Y": "0.06%"}, fixings={"2021-02-26": 0.05})}
    assert "far from the curve's short rate" in ratecli.bootstrap(market).warnings[0]


def test_a_running_floater_matches_quantlib():
    market, curve = with_fixings("eur")
    schedule = curve.schedule(day("2025-03-17"), "7Y", ql.Period("6M"))
    bond = ql.FloatingRateBond(2, 1e6, schedule, curve.index, DAY_COUNTS["30E/360"], spreads=[0.004])
    bond.setPricingEngine(ql.DiscountingBondEngine(curve.discount))
    ours = priced("floater", market, maturity="2032-03-17", spread="40bp", day_count="30E/360")
    assert (ours["clean_price"], ours["accrued"]) == pytest.approx((bond.cleanPrice(), bond.accruedAmount()), abs=1e-8)
    assert ours["npv"] == pytest.approx(bond.NPV(), abs=1e-4)


def test_an_overnight_floater_on_its_own_curve_is_worth_its_principal_and_what_has_accrued():
    market, curve = with_fixings("sofr")
    market["curves"]["sofr"]["conventions"] = {"payment_lag": 0}
    ours = priced("floater", market, maturity="2029-01-15", frequency="quarterly")
    assert ours["clean_price"] == pytest.approx(100, abs=1e-10)
    curve.handle.linkTo(ql.FlatForward(curve.today, 0.04, ACT_365))
    so_far = ql.OvernightIndexedCoupon(curve.spot, 100.0, day("2026-04-15"), curve.spot, curve.index)
    # Two of its 63 days are forecast, each within 5bp of the flat curve here.
    assert ours["accrued"] == pytest.approx(so_far.amount(), abs=3e-4)


@pytest.mark.parametrize("start", ["2026-06-16", "2027-03-17", "2031-08-29"])
def test_fra_matches_quantlib(start):
    market, curve = with_fixings("eur")
    fra = ql.ForwardRateAgreement(curve.index, day(start), ql.Position.Long, 0.02, 1e6, curve.discount)
    ours = priced("fra", market, start=start, rate="2%")
    assert ours["npv"] == pytest.approx(fra.NPV(), abs=1e-5)
    assert (ours["forward"], ours["par_rate"]) == pytest.approx([fra.forwardRate().rate()] * 2, abs=1e-11)


def test_a_running_cap_matches_quantlib():
    market, curve = with_fixings("eur")
    leg = ql.IborLeg([1e6], curve.schedule(day("2025-03-17"), "5Y", ql.Period("6M")), curve.index)
    cap = ql.Cap(leg, [0.025])
    cap.setPricingEngine(ql.BachelierCapFloorEngine(curve.discount, handle(0.007)))
    terms = {"start": "2025-03-17", "tenor": "5Y", "strike": "2.5%", "vol": "70bp", "vol_type": "normal"}
    assert npv("cap", market, **terms) == pytest.approx(cap.NPV(), abs=1e-4)


@pytest.mark.parametrize("name", ["sofr", "eur"])
@pytest.mark.parametrize("pricing", [{}, HULL_WHITE])
def test_a_running_cap_less_floor_is_the_swap(name, pricing):
    market, _ = with_fixings(name)
    terms = {"start": "2025-06-12", "tenor": "4Y", "frequency": "3M" if name == "sofr" else "6M"}
    list(market["curves"].values())[-1]["conventions"] = {"fixed_day_count": "ACT/360"}
    options = [npv(product, market, strike="3.2%", **terms, **pricing) for product in ("cap", "floor")]
    assert options[0] - options[1] == pytest.approx(npv("swap", market, rate="3.2%", **terms), abs=1e-6)


def test_a_begun_overnight_caplet_has_the_variance_that_is_left():
    market, _ = with_fixings("sofr")
    terms = {"start": "2026-04-15", "tenor": "3M", "notional": 1}
    row = priced("cap", market, model="hull-white", param={"kappa": 0, "sigma": 0.01}, **terms)
    # The model's rate is ACT/365 and continuous; the caplet's is ACT/360 and simple.
    assert row["normal_vol"] == pytest.approx(0.01 * 360 / 365 * (1 + row["forward"] * 91 / 360), rel=1e-6)


@pytest.mark.parametrize("market", ["example:sofr", "example:eur", TEXTBOOK])
@pytest.mark.parametrize(("product", "terms"), [("swap", {"rate": "3%"}), ("cap", {"strike": "3%", **HULL_WHITE})])
def test_an_amortising_trade_is_the_sum_of_its_slices(market, product, terms):
    slices = npv(product, market, tenor="2Y", notional=6e5, **terms) + npv(
        product, market, tenor="5Y", notional=4e5, **terms
    )
    assert npv(product, market, tenor="7Y", notional="2Y:1,000,000,5Y:400k,7Y:0", **terms) == pytest.approx(slices)


def test_a_notional_step_inside_a_period_is_averaged_over_it():
    stepped = npv("swap", TEXTBOOK, tenor="3Y", rate="3%", frequency="annual", notional="18M:1m,5Y:500k")
    assert stepped == pytest.approx(
        npv("swap", TEXTBOOK, tenor="3Y", rate="3%", frequency="annual", notional="1Y:1m,2Y:750k,3Y:500k")
    )


def test_an_amortising_swaption_is_priced_under_a_model_and_keeps_parity():
    terms = {"expiry": "2Y", "tenor": "6Y", "strike": "3%", "notional": {"4Y": 1e6, "6Y": 5e5, "7Y": 0}}
    assert priced("swaption", "example:eur", **terms)["model"] == "hull-white"
    payer, receiver = (npv("swaption", TEXTBOOK, type=side, **terms, **HULL_WHITE) for side in ("payer", "receiver"))
    assert payer - receiver == pytest.approx(
        npv("swap", TEXTBOOK, start="2Y", tenor="6Y", rate="3%", notional=terms["notional"])
    )
    slices = [npv("swaption", TEXTBOOK, expiry=2, tenor=t, strike="3%", notional=5e5, **HULL_WHITE) for t in (2, 4)]
    assert 0.99 * sum(slices) < payer < sum(slices)


@pytest.mark.parametrize("name", ["sofr", "eur"])
def test_a_cash_settled_swaption_matches_quantlib(name):
    curve = projection(sample(name))
    swaption = curve.swaption("5Y", "10Y", 0.035, kind=ql.Settlement.Cash, method=ql.Settlement.ParYieldCurve)
    swaption.setPricingEngine(ql.BachelierSwaptionEngine(curve.discount, handle(0.008)))
    terms = {
        "expiry": "5Y",
        "tenor": "10Y",
        "strike": "3.5%",
        "settlement": "cash",
        "vol": "80bp",
        "vol_type": "normal",
    }
    # QuantLib discounts a lagged coupon over its lag too, which is about 2bp of this annuity.
    assert npv("swaption", f"example:{name}", **terms) == pytest.approx(
        swaption.NPV(), rel=4e-4 if name == "sofr" else 1e-9
    )


@pytest.mark.parametrize(("side", "sign"), [("payer", 1), ("receiver", -1)])
def test_a_cash_settled_swaption_under_a_model_matches_quadrature(side, sign):
    today = ql.Settings.instance().evaluationDate
    model = ql.HullWhite(ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ACT_365)), 0.03, 0.01)

    def payoff(z):
        bonds = [model.discountBond(5, 5 + n, 0.04 + z * 0.01 * np.sqrt(-np.expm1(-0.3) / 0.06)) for n in range(1, 11)]
        rate = (1 - bonds[-1]) / sum(bonds)
        return max(sign * (rate - 0.045), 0) * sum((1 + rate) ** -n for n in range(1, 11)) * norm.pdf(z)

    terms = {"expiry": "5Y", "tenor": "10Y", "strike": "4.5%", "settlement": "cash", "type": side, "notional": 1}
    expected = np.exp(-0.2) * quad(payoff, -9, 9, epsabs=1e-12, limit=200)[0]
    assert npv("swaption", one_curve(flat="4%"), **terms, **HULL_WHITE) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("side", "kind"), [("call", ql.Option.Call), ("put", ql.Option.Put)])
def test_an_option_on_a_zero_coupon_bond_matches_quantlib(side, kind):
    today = ql.Settings.instance().evaluationDate
    model = ql.HullWhite(ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ACT_365)), 0.03, 0.01)
    ours = npv(
        "bond-option", one_curve(flat="4%"), expiry=3, maturity=9, strike=80, type=side, notional=1, **HULL_WHITE
    )
    assert ours == pytest.approx(model.discountBondOption(kind, 0.8, 3, 9), abs=1e-13)


def test_a_call_at_par_on_a_coupon_date_is_a_receiver_swaption():
    call = npv("bond-option", TEXTBOOK, expiry=3, maturity=10, coupon="4%", strike=100, **HULL_WHITE)
    assert call == pytest.approx(
        npv("swaption", TEXTBOOK, expiry=3, tenor=7, strike="4%", type="receiver", **HULL_WHITE)
    )


def test_a_bond_option_neither_gains_nor_loses_a_coupon_near_its_date():
    terms = {"maturity": 10, "coupon": "8%", "strike": 125, **HULL_WHITE}
    prices = [npv("bond-option", TEXTBOOK, expiry=f"{days}D", **terms) for days in range(1091, 1100)]
    assert np.abs(np.diff(prices)).max() < 0.003 * prices[0]
    at_the_money = [
        npv("bond-option", "example:eur", expiry="14M", maturity=10, coupon="5%", type=side, **HULL_WHITE)
        for side in ("call", "put")
    ]
    assert at_the_money[0] == pytest.approx(at_the_money[1])


@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("zero-bond", {"maturity": "7Y"}),
        ("bond", {"maturity": "2031-02-15", "coupon": "4%", "position": "short"}),
        ("floater", {"maturity": "2031-02-17", "spread": "30bp", "day_count": "30/360"}),
        ("fra", {"start": "1Y", "rate": "1%"}),
        ("future", {"start": "H28", "rate": "1%"}),
        ("swap", {"start": "2025-06-12", "tenor": "6Y", "rate": "3%", "spread": "10bp", "notional": "2Y:2m,9Y:1m"}),
        ("floor", {"tenor": "5Y", "strike": "5%", "vol": 0, "vol_type": "normal"}),
        ("swaption", {"expiry": "2Y", "tenor": "5Y", "strike": "1%", "vol": 0, "vol_type": "normal"}),
    ],
)
@pytest.mark.parametrize("name", ["sofr", "eur"])
def test_the_cash_flows_add_up_to_the_value(name, product, terms):
    result = ratecli.price(product, with_fixings(name)[0], **terms)
    assert sum(column(result["cashflows"], "present_value")) == pytest.approx(result["price"].rows[0]["npv"], abs=1e-6)


def test_the_cash_flows_of_a_swap_are_quantlibs():
    market, curve = with_fixings("eur")
    swap = curve.swap(day("2025-03-17"), "3Y", 0.03)
    rows = [
        row
        for row in ratecli.price("swap", market, start="2025-03-17", tenor="3Y", rate="3%")["cashflows"].rows
        if row["leg"] == "floating"
    ]
    coupons = [ql.as_floating_rate_coupon(c) for c in swap.floatingLeg() if not c.hasOccurred()]
    for row, coupon in zip(rows, coupons, strict=True):
        assert (day(row["date"]), day(row["start"]), day(row["fixing"])) == (
            coupon.date(),
            coupon.accrualStartDate(),
            coupon.fixingDate(),
        )
        expected = coupon.accrualPeriod(), coupon.rate(), coupon.amount(), curve.discount.discount(coupon.date())
        assert (row["accrual"], row["rate"], row["amount"], row["discount_factor"]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_product_has_cash_flows_and_a_picture(product, cli):
    result = cli(f"price {product} {PRODUCTS[product].example} --table price,cashflows --plot picture.svg -f json")
    assert result.tables["cashflows"]
