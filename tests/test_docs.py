"""Everything that the README and the docs show must run, and print what they show."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import ratecli
from ratecli.models import gaussian
from ratecli.models.registry import MODELS
from tests import model_list
from tests.markets import fitted, npv

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S))
    ]


@pytest.mark.parametrize("block", blocks("sh"))
def test_commands_run(cli, block):
    for line in block.replace("\\\n", "").splitlines():
        if "|" in line:
            piped = line.replace("ratecli ", f"{sys.executable} -m ratecli ")
            assert (
                subprocess.run(["bash", "-o", "pipefail", "-c", piped], capture_output=True, check=False).returncode
                == 0
            ), line
        else:
            assert cli(line.partition("#")[0].removeprefix("ratecli ")).code == 0, line


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "\n$ " in page.read_text(encoding="utf-8")], ids=lambda page: page.name
)
def test_output_is_as_shown(cli, page):
    """A page's commands run in one folder, with the files that it tells its reader to write."""
    text = page.read_text(encoding="utf-8")
    for name, content in re.findall(r"in `([\w.]+)`:\n\n```text\n(.*?)```", text, re.S):
        Path(name).write_text(content, encoding="utf-8")
    for command, shown in re.findall(r"^\$ ratecli (.*)\n((?:[^$`\n].*\n|\n)*)", text, re.M):
        done = cli(command)
        assert (done.code, done.out.strip()) == (0, shown.strip())


@pytest.mark.parametrize("block", blocks("yaml"))
def test_markets_build(tmp_path, block):
    (tmp_path / "market.yaml").write_text(block, encoding="utf-8")
    assert ratecli.bootstrap(tmp_path / "market.yaml")["curve"].rows


@pytest.mark.parametrize("block", blocks("python"))
def test_python_runs(block, capsys):
    exec(block, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_trace_of_a_trade_names_code_that_exists():
    named = re.findall(r"`([\w/]+\.py)`: `(\w+)`", (ROOT / "docs/development.md").read_text(encoding="utf-8"))
    assert len(named) > 10
    for file, name in named:
        assert re.search(rf"(def|class) {name}\b", (ROOT / "ratecli" / file).read_text(encoding="utf-8")), name


def test_the_list_of_models_is_that_of_the_registry():
    assert model_list.PAGE.read_text(encoding="utf-8") == model_list.text()


def test_the_model_that_the_docs_add_is_fitted_and_priced(tmp_path, monkeypatch):
    (tmp_path / "twin.py").write_text(blocks("py")[0].values[0], encoding="utf-8")
    monkeypatch.setattr(gaussian, "__path__", [*gaussian.__path__, str(tmp_path)])
    monkeypatch.setitem(MODELS, "twin", "gaussian.twin:Twin")
    fit, terms = ratecli.calibrate("twin", "example:eur"), {"expiry": "1Y", "tenor": "4Y", "exercise": "bermudan"}
    found = fitted(fit)
    same = {"a": found["kappa"], "sigma": found["sigma"], "b": 0, "eta": found["eta"], "rho": 0}
    assert npv("swaption", fit, **terms) == pytest.approx(npv("swaption", fit, model="g2pp", param=same, **terms))
