"""Whole commands, start-up included, beside a QuantLib script that reads the same files."""

import atexit
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from benchmarks.books import swaps
from benchmarks.short_rate import five_by_five
from benchmarks.timing import Job
from tests.markets import sample, single_curve_euro

HULL_WHITE = "--model hull-white --param kappa=0.03 --param sigma=0.01"


def jobs():
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    for name, market in {"two": sample("eur"), "one": single_curve_euro(), "small": five_by_five()}.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(market, sort_keys=False, default_flow_style=None))
    with (folder / "book.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(swaps(1)[0]))
        writer.writeheader()
        writer.writerows(swaps(2000))
    # An installed package has its bytecode, and so both sides get theirs.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment |= {"PYTHONPYCACHEPREFIX": str(folder / "bytecode"), "PYTHONPATH": str(Path(__file__).parents[1])}

    def python(line):
        command = [sys.executable, *line.split()]
        return lambda: subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True).stdout

    their_bytecode = python("-m benchmarks.with_quantlib bootstrap two.yaml")

    def job(name, target, ours, theirs, table, row, column):
        def difference(one, other):
            return f"{column} {json.loads(one)[table][row][column]:.7g} against {float(other):.7g}"

        ours, theirs = python(f"-m ratecli {ours} -f json"), python(f"-m benchmarks.with_quantlib {theirs}")
        return Job(f"Command: {name}", target, ours, theirs, difference, lambda: (ours(), their_bytecode()))

    def bermudan(years, size):
        terms = f"--expiry 1Y --tenor {years - 1}Y --strike 3% --exercise bermudan"
        ours, theirs = f"price swaption one.yaml {terms} {HULL_WHITE}", f"bermudan one.yaml {years - 1}Y {size}"
        return job(f"{years}-year Bermudan, QuantLib on {size}×{size}", 1, ours, theirs, "price", 0, "npv")

    imports = python("-c __import__('scipy.optimize');__import__('typer');__import__('yaml');__import__('holidays')")
    fit = "calibrate hull-white one.yaml"
    return [
        job("bootstrap two curves", 1, "bootstrap two.yaml", "bootstrap two.yaml", "curve", -1, "discount_factor"),
        job("fit Hull-White", 1, fit, "hull_white one.yaml", "parameters", 1, "value"),
        Job(
            "Command: the same, beside its libraries' imports",
            1,
            python(f"-m ratecli {fit}"),
            imports,
            lambda *_: "no QuantLib",
            imports,
        ),
        job("fit G2++", 1, "calibrate g2pp one.yaml", "g2pp one.yaml", "summary", 0, "rms_bp"),
        job(
            "fit Black-Karasinski, QuantLib on 200 steps",
            1,
            "calibrate black-karasinski small.yaml",
            "black_karasinski small.yaml",
            "parameters",
            1,
            "value",
        ),
        bermudan(10, 800),
        bermudan(30, 2240),
        job(
            "risk of 2,000 swaps",
            5,
            "price portfolio two.yaml book.csv --risk --table risk",
            "risk two.yaml book.csv",
            "risk",
            -1,
            "dv01",
        ),
    ]
