"""A random but plausible command on a random market."""

from dataclasses import dataclass, field
from datetime import timedelta

from ratecli.models.registry import MODELS, model_class
from ratecli.products.terms import PRODUCTS
from tests.markets import typical
from tests.random_quotes import percent, some, tenor
from tests.random_terms import CAPS, NOTES, SWAPS, elaborated

COMMANDS = {
    "bootstrap": 8,
    "vols": 6,
    "calibrate": 10,
    "price": 52,
    "risk": 10,
    "scenarios": 3,
    "portfolio": 12,
    "lattice": 4,
    "simulate": 4,
    "compare": 1,
}
FREQUENCIES = ("annual", "semiannual", "quarterly", "monthly")
DAY_COUNTS = ("ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT", "ACT/ACT-ISDA")
# Only Monte Carlo prices early exercise under these, so it is held to few paths.
SIMULATED = ("brennan-schwartz", "brennan-schwartz-1979", "hjm", "cheyette", "lmm", "longstaff-schwartz", "langetieg")
# Those with legs have the most terms to try.
DRAWN_PRODUCTS = (*PRODUCTS, *SWAPS, *SWAPS, *CAPS, *NOTES)
NUDGE_BP = 0.5


@dataclass
class Command:
    """`files` are documents by file name, and `trades` are the terms of what is priced, by id.

    `alone` holds the choices under which each trade of a book is to be priced again by itself.
    """

    words: list
    files: dict = field(default_factory=dict)
    trades: dict = field(default_factory=dict)
    alone: dict | None = None

    @property
    def second_opinion(self):
        """The same price by the default engine, where that is another, and a quick one."""
        options = dict(word.split("=", 1) for word in self.words if word.startswith(("--model=", "--engine=")))
        if options.get("--engine") not in ("tree", "monte-carlo") or options["--model"] in SIMULATED:
            return None
        if "vol-bond" in self.trades:
            return None
        dropped = "--engine", "--paths", "--risk", "--scenarios", "--table"
        return [word for word in self.words if not word.startswith(dropped)]


def parameters(rng, name, drawn):
    """Of the size that the market suggests, and now and then at an edge."""
    shape, vol, relative = drawn.shape, drawn.vol, drawn.relative_vol
    short, long = max(shape.short, 0.001), max(shape.long, 0.005)
    kappa = rng.choice([0.0001, 0.03, 0.1, 0.5, 2])
    signed = rng.choice([kappa, kappa, 0, -0.03])
    if rng.random() < 0.04:
        vol = relative = 0
    root = vol / max(drawn.level, 0.01) ** 0.5
    rho = rng.choice([-1, -0.9, -0.6, 0, 0.5, 1])
    consol = {"r0": short, "l0": long, "rho": 0.3}
    own = {
        "merton": {"r0": shape.short, "theta": (shape.long - shape.short) / 10, "sigma": vol},
        "vasicek": {"r0": shape.short, "kappa": kappa, "theta": shape.long, "sigma": vol},
        "langetieg": {"w0": shape.long, "x0[1]": shape.short - shape.long, "sigma[1]": vol},
        "ho-lee": {"sigma": vol},
        "hull-white": {"kappa": signed, "sigma": rng.choice([vol, f"1Y:{vol},3Y:{0.8 * vol}"])},
        "mercurio-moraleda": {"sigma": vol, "gamma": rng.choice([0, 0.3, 1]), "lambda": kappa},
        "g2pp": {"a": kappa, "sigma": vol, "b": rng.choice([signed, 0.05]), "eta": vol, "rho": rho},
        "cir": {"r0": max(shape.short, 0), "kappa": kappa, "theta": long, "sigma": root},
        "affine": {"r0": shape.short, "kappa": kappa, "theta": shape.long, "sigma": root, "beta": rng.choice([0, 1])},
        "longstaff-schwartz": {"r0": short, "v0": short * rng.uniform(0.002, 0.02)},
        "cirpp": {"x0": short, "kappa": kappa, "theta": long, "sigma": root},
        "extended-cir": {"kappa": kappa, "sigma": root},
        "quadratic-gaussian": {"kappa": signed, "sigma": vol, "curvature": rng.choice([0, 2, 10])},
        "dothan": {"r0": short, "mu": rng.choice([-0.05, 0, 0.03]), "sigma": relative},
        "bdt": {"sigma": relative, "shift": drawn.shift},
        "black-karasinski": {"kappa": signed, "sigma": relative, "shift": drawn.shift},
        "brennan-schwartz": consol,
        "brennan-schwartz-1979": consol,
        "ball-torous": {"sigma_bond": 4 * vol, "sigma_expiry": vol, "rho": rho},
        "hjm": rng.choice([{"sigma": vol, "lambda": kappa}, {"sigma": root, "beta": 0.5}]),
        "cheyette": {"kappa": signed, "sigma": vol, "skew": rng.choice([0, 0.1, -0.05]), "eta": rng.choice([0, 0.7])},
        "lmm": {"a": 0.1 * relative, "b": 0.5 * relative, "d": 0.7 * relative, "shift": drawn.shift},
    }
    values = typical(name) | own.get(name, {})
    return {key: value if isinstance(value, str) else f"{value:.6g}" for key, value in values.items()}


def _plain_trade(rng, product, drawn):
    def point(months):
        if drawn.today and rng.random() < 0.3:
            day = drawn.today + timedelta(round(30.44 * months) + 3)
            return str(rng.choice([day, (day.replace(day=28) + timedelta(4)).replace(day=1) - timedelta(1)]))
        return rng.choice([tenor(months), tenor(months), f"{round(30.4 * months)}D"])

    def maybe(**options):
        return {key: value for key, value in options.items() if rng.random() < 0.3}

    years = rng.choice([2, 2, 3, 5, 10, 30 if rng.random() < 0.3 else 4])
    length, end, soon = tenor(12 * years), point(12 * years + rng.choice([0, 0, 5])), rng.choice([1, 6, 12, 17])
    near = percent(drawn.level + drawn.vol * rng.uniform(-2, 2))
    strike = rng.choice(["ATM", "ATM", near, "ATM+200bp", "ATM-50bp", "0%"])
    coupon = percent(max(drawn.level + rng.uniform(-0.01, 0.02), 0))
    frequency, side = rng.choice(FREQUENCIES), rng.choice(["payer", "receiver"])
    amortising = maybe(notional="1Y:1m,3Y:400k")
    coupons = {"maturity": end} | maybe(frequency=frequency, day_count=rng.choice(DAY_COUNTS))
    quoted = maybe(price=rng.choice([85, 99.5, 104]))
    swap = {"tenor": length, "rate": strike, "type": side} | maybe(start=point(soon), frequency=frequency) | amortising
    cap = {"tenor": length, "strike": strike} | maybe(start=point(soon), frequency=frequency) | amortising
    style = rng.choice([{}, {"settlement": "cash"}, {"exercise": "bermudan"} | amortising, amortising])
    rights = rng.choice([{"first_call": "1Y"}, {"first_put": "1Y"}, {"calls": "200D:102,18M:100", "puts": "1Y:97"}])
    bounds = {"lower": percent(drawn.level - drawn.vol), "upper": percent(drawn.level + drawn.vol)}
    terms = {
        "zero-bond": {"maturity": rng.choice([end, "1D", "50Y"])},
        "cashflows": {"flows": f"{point(soon)}:-300k,{end}:150k,40Y:500k"},
        "bond": coupons | {"coupon": coupon} | quoted,
        "floater": coupons | {"maturity": length, "spread": "30bp"} | quoted,
        "fra": {"start": point(soon), "rate": strike},
        "future": {"start": point(rng.choice([soon, 12 * years])), "rate": strike},
        "swap": swap,
        "cap": cap,
        "floor": cap,
        "swaption": {"expiry": rng.choice([point(soon), "1W", "10Y"]), "tenor": length, "strike": strike, "type": side}
        | style,
        "bond-option": coupons
        | {"expiry": point(soon), "type": rng.choice(["call", "put"]), "coupon": rng.choice([coupon, "0%"])}
        | maybe(strike=rng.choice([90, 100]), exercise=rng.choice(["bermudan", "american"])),
        "callable-bond": coupons | {"coupon": coupon} | rights | quoted,
        "cancellable-swap": swap,
        "range-accrual": {"maturity": tenor(12 * min(years, 5)), "coupon": coupon}
        | {key: bounds[key] for key in some(rng, list(bounds), 2)}
        | {"observations": rng.choice(["daily", "weekly", "monthly", "monthly", "monthly"])}
        | maybe(first_call="1Y"),
        "vol-bond": {"tenor": length} | maybe(frequency=frequency),
    }
    return {"product": product} | terms[product] | maybe(position="short")


def random_trade(rng, product, drawn):
    return elaborated(rng, _plain_trade(rng, product, drawn), drawn)


def _options(**options):
    def text(value):
        return "" if value is True else f"=[{','.join(map(str, value))}]" if isinstance(value, list) else f"={value}"

    return [f"--{key.replace('_', '-')}{text(value)}" for key, value in options.items()]


def _model(rng, drawn, names=tuple(MODELS)):
    name = rng.choice(names)
    return name, [f"--model={name}", *(f"--param={key}={value}" for key, value in parameters(rng, name, drawn).items())]


def _method(rng, drawn, product):
    """What prices: the market alone, a given vol, a calibrated model, or mostly a given one."""
    chance = rng.random()
    if chance < 0.18:
        return []
    if chance < 0.24 and product in ("cap", "floor"):
        lognormal = _options(vol=percent(drawn.relative_vol), vol_type="lognormal", shift=percent(drawn.shift))
        return rng.choice([lognormal, _options(vol=percent(drawn.vol), vol_type="normal")])
    if chance < 0.24:
        return [f"--model={rng.choice(['hull-white', 'ho-lee', 'vasicek', 'cir', 'merton'])}"]
    name, words = _model(rng, drawn, [n for n in MODELS if (model_class(n).only_prices or [product])[0] == product])
    engines = ["monte-carlo"] * 5 if name in SIMULATED else ["auto", "auto", "grid", "tree", "monte-carlo"]
    engines += ["analytic"] if rng.random() < 0.3 else []
    engine = rng.choice(["auto"] if model_class(name).only_prices else engines)
    return [*words, f"--engine={engine}", *(["--paths=512"] if engine == "monte-carlo" else [])]


def _as_book(trades):
    return {"book.json": {"trades": [{"id": name} | terms for name, terms in trades.items()]}}


def _book(rng, drawn):
    """Swaps with the same conventions are valued together, so some have a twin of another size and side."""
    products = rng.choice([DRAWN_PRODUCTS, ["swap"]])
    trades = {f"t{n}": random_trade(rng, rng.choice(products), drawn) for n in range(rng.randint(1, 4))}
    for name, trade in list(trades.items()):
        if trade["product"] == "swap" and rng.random() < 0.5:
            trades[f"{name}-twin"] = trade | {"notional": "2m", "position": "short", "fees": "2M:900"}
            if trade.get("_age") == "matured":
                del trades[f"{name}-twin"]["fees"]
    _add_fixings(drawn, trades)
    return _as_book(trades), trades


def _add_fixings(drawn, trades):
    """A matured trade must do without, and a new one may look back a few days."""
    live = [trade for trade in trades.values() if trade.get("_age") != "matured"]
    if drawn.today and live:
        drawn.add_fixings(430 if any(trade.keys() & {"_age", "issue"} for trade in live) else 30)


def _calibration(rng, drawn):
    name = rng.choice([name for name in MODELS if not model_class(name).only_prices or rng.random() < 0.2])
    blocks = {"swaption_vols": "swaptions", "cap_vols": "caps", "yield_vols": "yield-vols"}
    targets = [target for key, target in (blocks | {"bond_options": "bond-options"}).items() if key in drawn.document]
    words = ["calibrate", name, "market.json"]
    if model_class(name).makes_curve:
        targets += [f"curve+{target}" for target in targets if target in ("swaptions", "caps")]
    if targets and rng.random() < 0.4:
        words.append(f"--to={rng.choice(targets)}")
    values = parameters(rng, name, drawn)
    free = some(rng, [key for key in values if key != "shift"], 2)
    stepping = [
        p.name for p in model_class(name).parameters if p.shape == "steps" and p.name not in values.keys() - free
    ]
    if stepping and rng.random() < 0.5:
        words.append(f"--piecewise={rng.choice(stepping)}")
    return words + [f"--fix={key}={value}" for key, value in values.items() if key not in free]


def random_command(rng, drawn):
    kind = rng.choices(list(COMMANDS), list(COMMANDS.values()))[0]
    if kind == "bootstrap":
        return Command([kind, "market.json", *rng.choice([[], ["--at=1D,1M,7Y,45Y,100Y"]])])
    if kind == "vols":
        other = rng.choice([[], ["--as=normal"], ["--as=lognormal", f"--shift={percent(drawn.shift)}"], ["--beta=0"]])
        return Command([kind, "market.json", *other])
    if kind == "calibrate":
        return Command(_calibration(rng, drawn))
    if kind == "lattice":
        size = _options(step=rng.choice(["1W", "3M", "1Y"]), steps=rng.choice([1, 5, 30]))
        return Command([kind, "market.json", *_model(rng, drawn, [n for n in MODELS if n not in SIMULATED])[1], *size])
    if kind == "simulate":
        size = _options(horizon=rng.choice(["1Y", "5Y", "30Y"]), step=rng.choice(["3M", "1Y"]), tenors="3M,10Y")
        return Command([kind, "market.json", *_model(rng, drawn)[1], *size, "--paths=256"])
    if kind == "compare":
        models = ",".join(some(rng, ["hull-white", "ho-lee", "vasicek", "cir", "mercurio-moraleda"], 2))
        return Command([kind, "market.json", "book.json", f"--models={models}"], _book(rng, drawn)[0])
    command = _portfolio(rng, drawn) if kind == "portfolio" else _one_trade(rng, drawn)
    tables, moves = ["price", "legs", "cashflows"], {}
    if kind == "risk" or (kind == "portfolio" and rng.random() < 0.4):
        command.words.append("--risk")
        tables += ["risk", "delta", "vega", "parameter_risk"]
        moves = {"nudge-up": {"curves": f"+{NUDGE_BP}bp"}, "nudge-down": {"curves": f"-{NUDGE_BP}bp"}}
    if kind == "scenarios":
        moves = {"up": {"curves": "+100bp"}, "twist": {"curves": {"2Y": "-10bp", "30Y": "+10bp"}}}
    if moves:
        command.files["scenarios.json"] = {"scenarios": moves}
        command.words.append("--scenarios=scenarios.json")
        tables.append("scenarios")
    if {trade.get("_age") for trade in command.trades.values()} & {"running", "due"} and rng.random() < 0.4:
        command.words.append(f"--since={drawn.today - timedelta(rng.choice([1, 20, 200]))}")
    command.words.append(f"--table={','.join(tables)}")
    return command


def _portfolio(rng, drawn):
    name = rng.choice([None, None, None, "hull-white", "ho-lee", "vasicek"])
    choices = {"model": name, "param": parameters(rng, name, drawn)} if name else {}
    model = [f"--model={name}", *(f"--param={k}={v}" for k, v in choices["param"].items())] if name else []
    files, trades = _book(rng, drawn)
    by = ["--by=_age"] if any("_age" in trade for trade in trades.values()) and rng.random() < 0.5 else []
    return Command(["price", "portfolio", "market.json", "book.json", *model, *by], files, trades, choices)


def _one_trade(rng, drawn):
    """Only a book can give `legs`."""
    product = rng.choice(DRAWN_PRODUCTS)
    trade = random_trade(rng, product, drawn)
    trades, method = {product: trade}, _method(rng, drawn, product)
    _add_fixings(drawn, trades)
    if "legs" in trade:
        return Command(["price", "portfolio", "market.json", "book.json", *method], _as_book(trades), trades)
    terms = _options(**{key: value for key, value in trade.items() if key not in ("product", "_age")})
    return Command(["price", product, "market.json", *terms, *method], {}, trades)
