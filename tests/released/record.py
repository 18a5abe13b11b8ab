"""Records a release for `tests/test_released.py`. On the release's commit: `python -m tests.released.record NAME`.

It has the release save its files in the folder NAME, beside this module, and writes down its options, its Python
signatures, and its tables for the commands below. A file that is already in the folder is kept.
"""

import inspect
import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import typer
import yaml

import ratecli

RELEASES = Path(__file__).parent
# Books as a user writes them. A new release starts with those of the first; add its new products and terms.
WRITTEN = [RELEASES / "8a4da65" / name for name in ("products.yaml", "own-columns.csv")]
MODELS = ("hull-white", "g2pp", "lmm", "hjm", "black-karasinski", "cheyette", "vasicek")
SAVED = {
    **{f"{name}.yaml": f"example {name}" for name in ("sofr", "eur", "book", "scenarios")},
    "history.csv": "example history",
    **{f"curves.{ending}": "bootstrap eur.yaml" for ending in ("yaml", "csv", "xlsx")},
    **{f"{model}.yaml": f"calibrate {model} sofr.yaml" for model in MODELS},
    "estimated.yaml": "estimate vasicek history.csv --column 3M",
    "hedge.csv": "price portfolio sofr.yaml book.yaml --risk --table hedge",
    "fits.csv": "history vasicek history.csv --fix sigma=1% --until 2025-06-19",
}

# Relative tolerances: where nothing is fitted; of prices after a fit; of the fit itself; and none, for random draws.
# The test adds a numerical engine's own error.
EXACT, CALIBRATED, FITTED, COLUMNS_ONLY = 1e-7, 1e-4, 1e-3, None
HULL_WHITE = "--model hull-white --param kappa=0.03 --param sigma=1%"
BERMUDAN = f"price swaption sofr.yaml --expiry 1Y --tenor 4Y --exercise bermudan {HULL_WHITE}"
SWAPTION = "--expiry 5Y --tenor 10Y --strike 4%"
COMMANDS = {
    "bootstrap eur.yaml": EXACT,
    "bootstrap sofr.yaml --at 1Y,2040-01-31 --interpolation monotone-convex --table curve": EXACT,
    "price swap curves.csv --tenor 7Y --rate 2%": EXACT,
    "price swap curves.yaml --tenor 7Y --rate 2%": EXACT,
    "price swap curves.xlsx --sheet curve --tenor 7Y --rate 2%": EXACT,
    **{f"price swaption {model}.yaml {SWAPTION}": EXACT for model in MODELS},
    "price zero-bond estimated.yaml --maturity 5Y": EXACT,
    "price portfolio eur.yaml products.yaml": EXACT,
    "price portfolio sofr.yaml own-columns.csv": CALIBRATED,
    "price portfolio sofr.yaml hedge.csv --risk --table price,risk": EXACT,
    "price portfolio sofr.yaml book.yaml --risk --scenarios scenarios.yaml"
    " --table price,risk,delta,vega,scenarios,hedge,cashflows,exercises": CALIBRATED,
    f"price cap sofr.yaml --tenor 3Y --strike 4% {HULL_WHITE} --risk": EXACT,
    f"{BERMUDAN} --engine tree": EXACT,
    f"{BERMUDAN} --paths 2048 --seed 1 --upper-bound": EXACT,
    "vols sofr.yaml": FITTED,
    "vols eur.yaml --as lognormal --shift 2%": FITTED,
    "calibrate hull-white eur.yaml --expiries 1Y:10Y --tenors 5Y,10Y": FITTED,
    "calibrate hull-white sofr.yaml --to caps --strikes ATM --fix kappa=0.03": FITTED,
    "calibrate vasicek sofr.yaml --fix sigma=1%": FITTED,
    "compare sofr.yaml own-columns.csv --models ho-lee,hull-white --expiries 1Y:5Y": FITTED,
    "estimate vasicek history.csv --column 3M --market sofr.yaml": FITTED,
    "estimate hjm history.csv --from 2026-05-01 --factors 2": FITTED,
    "estimate hull-white history.csv --from 2026-05-01": FITTED,
    "history vasicek history.csv --fix sigma=1% --until 2025-06-18": FITTED,
    f"lattice eur.yaml --step 6M --steps 2 {HULL_WHITE}": EXACT,
    f"simulate sofr.yaml --horizon 2Y --step 1Y --tenors 10Y --paths 64 {HULL_WHITE}"
    " --table summary,rates,paths": COLUMNS_ONLY,
    "models": EXACT,
    "models hull-white": COLUMNS_ONLY,
    "example": EXACT,
}
# Longer tables are sampled, except those whose every row is a promise.
MOST_ROWS, WHOLE = 8, ("price", "risk", "models", "parameters", "examples")
# A ladder's small entries are mostly numerical noise, so its largest are taken.
LADDERS = {"delta": "delta", "vega": "vega", "hedge": "notional"}


def run(command, folder):
    line = [sys.executable, "-m", "ratecli", *shlex.split(command)]
    same_ratecli = os.environ | {"PYTHONPATH": str(Path(ratecli.__file__).parents[1])}
    done = subprocess.run(line, cwd=folder, env=same_ratecli, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"ratecli {command}\n{done.stderr}")
    return done.stdout


def options_of(command, path=""):
    """By command. An option ends in = if it takes a value, and is there twice if it may be repeated."""
    options = [
        flag + "=" * (not each.is_flag)
        for each in command.params
        for flag in each.opts * (1 + each.multiple)
        if flag.startswith("-")
    ]
    found = {path: " ".join([*options, "-h", "--help"])}
    for name, below in getattr(command, "commands", {}).items():
        found |= options_of(below, f"{path} {name}".strip())
    return found


def signature_of(public):
    if isinstance(public, type):
        return {"bases": [base.__name__ for base in public.__mro__[1:]]}
    # `journal` is the command line's own way into `history`.
    declared = [each for each in inspect.signature(public).parameters.values() if each.name != "journal"]
    return {
        "positional": [each.name for each in declared if each.kind is each.POSITIONAL_OR_KEYWORD],
        "keywords": [each.name for each in declared if each.kind is each.KEYWORD_ONLY],
        "required": [each.name for each in declared if each.default is each.empty and each.kind < each.VAR_KEYWORD],
    }


def products_in(folder):
    """Each trade of the book of products, as the keywords of `ratecli.price`."""
    trades = yaml.safe_load((folder / "products.yaml").read_text())["trades"]
    return {trade.pop("id"): {key.replace("-", "_"): value for key, value in trade.items()} for trade in trades}


def command_for(product, param=None, **terms):
    options = [f"--{name.replace('_', '-')} {value}" for name, value in terms.items()]
    options += [f"--param {name}={value}" for name, value in (param or {}).items()]
    has_rights = "exercise" in terms or "first_call" in terms or product in ("callable-bond", "cancellable-swap")
    return f"price {product} eur.yaml {' '.join(options)} --table price,cashflows" + ",exercises" * has_rights


def compact(name, rows):
    """The columns, and under them some of the rows."""
    if name in LADDERS:
        rows = sorted(rows, key=lambda row: -abs(row[LADDERS[name]]))[:MOST_ROWS]
    stride = 1 if name in WHOLE else -(-len(rows) // MOST_ROWS)
    sampled = [[float(f"{x:.11g}") if isinstance(x, float) else x for x in row.values()] for row in rows[::stride]]
    return [list(rows[0]), *sampled]


def as_json(value, depth=0):
    """With a line for each row, so that it can be read and searched."""
    indent = "\n" + " " * (depth + 1)
    if isinstance(value, dict):
        return "{" + ",".join(f"{indent}{json.dumps(k)}: {as_json(v, depth + 1)}" for k, v in value.items()) + "}"
    if isinstance(value, list) and value and isinstance(value[0], list):
        return "[" + ",".join(indent + as_json(row) for row in value) + "]"
    return json.dumps(value, separators=(",", ":"))


def record(folder):
    folder.mkdir(exist_ok=True)
    for path in WRITTEN:
        if not (folder / path.name).exists():
            shutil.copy(path, folder)
    for name, command in SAVED.items():
        if not (folder / name).exists():
            run(f"{command} -o {name}", folder)
    commands = {}
    for command, tolerance in (COMMANDS | {command_for(**t): EXACT for t in products_in(folder).values()}).items():
        tables = json.loads(run(f"{command} -f json", folder))
        tables = {name: compact(name, rows) if tolerance else [list(rows[0])] for name, rows in tables.items() if rows}
        commands[command] = {"tolerance": tolerance, "tables": tables}
    # Here, since the tests import this module and may use no internal name.
    from ratecli.cli.main import build_app

    recorded = {
        "options": options_of(typer.main.get_command(build_app())),
        "python": {name: signature_of(getattr(ratecli, name)) for name in ratecli.__all__},
        "commands": commands,
    }
    (folder / "recorded.json").write_text(as_json(recorded) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(f"Recording {Path(ratecli.__file__).parent}")
    record(RELEASES / sys.argv[1])
