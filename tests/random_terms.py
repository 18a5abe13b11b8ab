"""Random, mostly valid terms for a plain trade: an age, fees, and the terms of its legs, flat or as `legs`.

A trade's `_age` says what time has done to it. A book carries that key as a column, and a command leaves it out.
"""

from calendar import monthrange
from datetime import date, timedelta

from ratecli.dates.conventions import DayCount
from tests.random_quotes import percent

MONTHS = {"annual": 12, "semiannual": 6, "quarterly": 3, "monthly": 1}
SWAPS = ("swap", "swaption", "cancellable-swap")
CAPS = ("cap", "floor")
NOTES = ("bond", "floater", "callable-bond")
AGES = {"new": 40, "running": 28, "due": 12, "matured": 8, "exercised": 12}
CALENDARS = ("target", "london+new-york", "tokyo", "weekends", "none")
BUSINESS_DAYS = ("modified-following", "following", "preceding", "modified-preceding", "none")
STUBS = ("short-first", "long-first", "short-last", "long-last")


def maybe(rng, chance, **terms):
    return {key: value for key, value in terms.items() if rng.random() < chance}


def _months_on(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _without(terms, *names):
    return {key: value for key, value in terms.items() if key not in names}


def _near(rng, drawn):
    return percent(drawn.level + drawn.vol * rng.uniform(-1, 1))


def _aged(rng, trade, drawn):
    """What is `due` ends, expires or may be cancelled within a few days of today."""
    product, today, age = trade["product"], drawn.today, rng.choices(list(AGES), list(AGES.values()))[0]
    about_now, long_ago = today + timedelta(rng.randint(-4, 4)), today - timedelta(rng.randint(30, 300))
    began = rng.choice([today - timedelta(rng.randint(1, 400)), _months_on(about_now, -rng.choice([3, 6, 12]))])
    ages = {}
    if product in ("swap", "cancellable-swap", *CAPS):
        ages = {
            "running": {"start": began},
            "due": {"start": _months_on(about_now, -12), "tenor": "1Y"},
            "matured": {"start": _months_on(long_ago, -24), "tenor": "2Y"},
        }
        if product == "cancellable-swap":
            used = min(rng.choice([today, about_now, today - timedelta(20)]), today)
            ages["due"]["tenor"] = "2Y"
            ages["exercised"] = {"start": _months_on(used, -12), "exercised": used}
    elif product in NOTES:
        ages = {
            "running": {"issue": began, "maturity": _months_on(began, rng.choice([36, 41, 60, 120]))},
            "due": {"issue": _months_on(about_now, -12), "maturity": about_now},
            "matured": {"issue": _months_on(long_ago, -24), "maturity": long_ago},
        }
        if product == "callable-bond" and age in ("due", "matured"):
            trade = _without(trade, "calls", "puts", "first_put") | {"first_call": str(_months_on(long_ago, -6))}
    elif product in ("swaption", "bond-option"):
        used = rng.choice([today, min(about_now, today), long_ago])
        strike = _near(rng, drawn) if product == "swaption" else 99
        ages = {"due": {"expiry": today}, "exercised": {"expiry": used, "exercised": used, "strike": strike}}
        is_bermudan = product == "swaption" and "exercise" in trade
        ages["running" if is_bermudan else "matured"] = {"expiry": long_ago, "strike": strike}
        if age == "exercised":
            trade = _without(trade, "settlement")
    elif product == "cashflows":
        ages = {"running": {"flows": f"{began}:1m,{today}:-50k,2Y:400k"}, "matured": {"flows": f"{long_ago}:1m"}}
    if age not in ages:
        return trade
    if age in ("due", "matured"):
        trade = _without(trade, "notional", "price")
    return trade | {key: str(value) for key, value in ages[age].items()} | {"_age": age}


def _life(trade):
    """Its first day and its length in months, where its terms say them plainly."""
    try:
        start = date.fromisoformat(trade.get("start") or trade.get("issue") or "")
        if "tenor" in trade:
            return start, 12 * int(trade["tenor"].removesuffix("Y"))
        end = date.fromisoformat(trade["maturity"])
    except ValueError:
        return None, None
    months = 12 * (end.year - start.year) + end.month - start.month
    return (start, months) if end == _months_on(start, months) else (None, None)


def _schedule(rng, trade, drawn, step):
    """Terms that all legs share, so that their periods end together. `step` is the longest period's months."""
    start, months = _life(trade)
    terms = {}
    if drawn.today:
        terms = maybe(rng, 0.2, calendar=rng.choice(CALENDARS), business_day=rng.choice(BUSINESS_DAYS))
    if "exercised" in trade and start:
        return terms
    kind = rng.choice(["plain", "plain", "stub", "roll", "regular", "dates"])
    if kind == "stub":
        terms["stub"] = rng.choice(STUBS)
    elif kind == "roll" and drawn.today and trade.get("_age") != "matured":
        terms |= {"roll": rng.choice([1, 15, 29, 30, "month-end", "imm"])} | maybe(rng, 0.5, stub=rng.choice(STUBS))
    elif kind == "regular" and start and months > 2 * step:
        first = _months_on(start, rng.randint(1, step)).replace(day=rng.randint(5, 28))
        last = _months_on(first, step * (months // step - 2))
        terms |= {"first_coupon": str(first)} | (maybe(rng, 0.5, last_regular=str(last)) if last > first else {})
    elif kind == "dates" and start and months <= 60:
        terms["dates"] = [str(_months_on(start, month)) for month in (*range(0, months, step), months)]
    return terms


def _conventions(rng, drawn):
    day_count = rng.choice([str(each) for each in DayCount] + ["ACT/ACT"])
    if not drawn.today:
        return maybe(rng, 0.1, day_count=day_count)
    accrual = rng.choice(["adjusted", "unadjusted"])
    return maybe(rng, 0.5, day_count=day_count) | maybe(rng, 0.25, payment_lag=rng.choice([0, 1, 5]), accrual=accrual)


def _stepping(rng, drawn, values, count):
    """One value, steps, or a value for each of `count` periods."""
    if count and rng.random() < 0.5:
        return [rng.choice(values) for _ in range(count)]
    if rng.random() < 0.6:
        return values[0]
    ends = [drawn.today + timedelta(days) for days in (rng.randint(100, 500), 4000)] if drawn.today else ["1Y", "11Y"]
    return ",".join(f"{end}:{value}" for end, value in zip(ends, values, strict=True))


def _floating(rng, drawn, curve, count):
    conventions = drawn.conventions(curve)
    spread = _stepping(rng, drawn, [rng.choice(["25bp", "-10bp"]), "60bp"], count)
    gearing = _stepping(rng, drawn, [rng.choice([0.7, 1.5, -1]), rng.choice([1, 1, 0])], count)
    terms = maybe(rng, 0.4, spread=spread) | maybe(rng, 0.2, gearing=gearing)
    if conventions.overnight:
        terms |= maybe(rng, 0.35, lookback=rng.choice([1, 2, 5]), lockout=rng.choice([1, 2]), averaging="simple")
        return terms | (maybe(rng, 0.5, observation_shift=True) if "lookback" in terms else {})
    terms |= maybe(rng, 0.2, in_arrears=True, first_rate=_near(rng, drawn))
    return terms | (maybe(rng, 0.25, fixing_lag=rng.choice([0, 1, 5])) if drawn.today else {})


def _leg(rng, trade, drawn, frequency, count, curve=None):
    """A fixed leg, or a floating one on `curve`."""
    terms = _conventions(rng, drawn) | {"frequency": frequency}
    if curve is None:
        if trade.get("settlement") == "cash":
            return terms
        rate = _stepping(rng, drawn, [percent(max(drawn.level, 0) + more) for more in (0.001, 0.005)], count)
        return terms | maybe(rng, 0.35, rate=rate) | maybe(rng, 0.1, compounding=rng.choice(list(MONTHS)))
    terms |= _floating(rng, drawn, curve, count)
    conventions = drawn.conventions(curve)
    if conventions.has_own_tenor and MONTHS.get(frequency, 99) > 12 * conventions.float_frequency.years:
        if trade["product"] in CAPS or trade.get("settlement") == "cash":
            return _without(terms, "frequency", "in_arrears")
        return _without(terms, "in_arrears") | {"compounding": rng.choice(["straight", "flat", "spread-exclusive"])}
    return _without(terms, "in_arrears") if frequency == "once" or trade.get("settlement") == "cash" else terms


def _with_leg_terms(rng, trade, drawn):
    product, step = trade["product"], rng.choice([12, 12, 6, 3])
    trade = _without(trade, "frequency", "day_count")
    if product in CAPS:
        step = min(step, 3 if "_age" in trade else 6)
    shared, (_, months) = _schedule(rng, trade, drawn, step), _life(trade)
    is_regular = not shared.keys() & {"roll", "first_coupon", "dates"}
    fitting = [name for name, length in MONTHS.items() if length <= step]
    slowest = fitting[0]
    if product in ("swap", "bond") and is_regular and rng.random() < 0.12:
        slowest = fitting[0] = "once"

    def leg(frequency, curve=None):
        frequency = slowest if "dates" in shared else frequency
        length = MONTHS.get(frequency)
        count = months // length if months and length and is_regular and not months % length else None
        return _leg(rng, trade, drawn, frequency, count if product not in CAPS else None, curve)

    if "notional" not in trade and trade.get("settlement") != "cash":
        trade |= maybe(rng, 0.25, amortise_to=rng.choice([0, "400k", "1.5m"]))
        if "amortise_to" not in trade and trade.get("_age") != "matured":
            count = (
                months // MONTHS[slowest] if months and is_regular and product == "swap" and slowest in MONTHS else None
            )
            trade |= maybe(rng, 0.2, notional=_stepping(rng, drawn, ["1.2m", rng.choice(["300k", "300k", "0"])], count))
        if product in SWAPS:
            shared |= maybe(rng, 0.2, exchange=rng.choice(["final", "both"]))
    if product in NOTES and "issue" not in trade and drawn.today:
        trade["issue"] = str(drawn.today)
    if product == "bond-option" and drawn.today:
        trade["issue"] = str(drawn.today - timedelta(400))
    floats = product in ("floater", *CAPS)
    first = leg(slowest, "main" if floats else None)
    if product in (*SWAPS, *NOTES) and rng.random() < 0.55:
        rate = trade.get("rate") or trade.get("strike") or trade.get("coupon")
        curves = list(drawn.document["curves"])
        legs = [first | {"index": "main"} if floats else {"rate": rate} | first]
        count = 2 if "settlement" in trade else rng.choice([1, 2, 2, 2, 3] if product in SWAPS else [1, 1, 2])
        legs += [
            leg(rng.choice(fitting), curve) | {"index": curve} for curve in ["main", rng.choice(curves)][: count - 1]
        ]
        if not floats and "settlement" not in trade and rng.random() < 0.2:
            curve = rng.choice(curves)
            legs[0] = leg(slowest, curve) | {"index": curve}
        if product in SWAPS:
            sides = rng.sample(["pay", "receive"], 2)
            legs = [each | {"side": side} for each, side in zip(legs, sides * 2, strict=False)]
            if len(legs) == 3 and "amortise_to" not in trade:
                legs[2] |= maybe(rng, 0.5, notional="250k")
        if "calls" in trade:
            trade = _without(trade, "calls", "puts") | {"first_call": "1Y"}
        return _without(trade, "rate", "strike", "coupon", "type", "spread") | {"legs": [shared | x for x in legs]}
    if product not in SWAPS:
        first = {{"rate": "coupon"}.get(key, key): value for key, value in first.items()}
        if "compounding" in first:
            first["float_compounding" if floats else "fixed_compounding"] = first.pop("compounding")
        return trade | shared | first
    if "rate" in first and product != "swaption":
        trade["rate"] = first["rate"]
    second = leg(rng.choice(fitting), "main")
    # A bare term goes to every leg that it fits.
    for name in sorted(second.keys() - {"frequency", "compounding"}):
        if rng.random() < 0.4:
            shared[name] = second.pop(name)
    own = {f"fixed_{key}": value for key, value in _without(first, "rate").items()}
    return trade | shared | own | {f"float_{key}": value for key, value in second.items()}


def elaborated(rng, trade, drawn):
    if drawn.today:
        trade = _aged(rng, trade, drawn)
        if trade["product"] in ("swap", "cancellable-swap", *CAPS) and "_age" not in trade:
            trade = trade | maybe(rng, 0.1, start=f"{rng.choice('HMUZ')}{(drawn.today.year + 1) % 100:02}")
    if trade["product"] in (*SWAPS, *CAPS, *NOTES, "bond-option") and rng.random() < 0.7:
        trade = _with_leg_terms(rng, trade, drawn)
    if rng.random() < 0.25:
        fees = [] if trade.get("_age") == "matured" else ["1W:-25000", "9M:4k"][rng.randint(0, 1) :]
        fees = [f"{drawn.today - timedelta(9)}:7k", *fees] if drawn.today else fees
        trade = trade | {"fees": ",".join(fees)}
    return trade
