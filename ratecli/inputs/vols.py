"""The `swaption_vols` and `cap_vols` of a market file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal

from ratecli import limits
from ratecli.errors import InputError, Place, quoted, unknown
from ratecli.inputs.choices import read_choice, read_strike
from ratecli.inputs.document import Fields, Node, fold, repeated
from ratecli.inputs.numbers import RATES, VOL_SIZES, match_number, read_number, read_rate, read_unit, scaled, tidy
from ratecli.inputs.times import read_point, read_tenor
from ratecli.market.strike import ATM, Strike
from ratecli.market.vol_quotes import CapQuote, SwaptionQuote, VolBlock, VolQuote
from ratecli.messages import Messages
from ratecli.numerics.option_formulas import NORMAL, VolType

_SHARED_KEYS = ("type", "shift", "unit", "curve")
_TYPE_NAMES = {"bachelier": "normal", "black": "lognormal", "shiftedlognormal": "lognormal"}
# Beyond these, a vol is more likely of the other type.
_HIGH_NORMAL_VOL, _LOW_LOGNORMAL_VOL = 0.08, 0.02

Cells = list[tuple[VolQuote, Node]]


def read_swaption_vols(node: Node, curves: list[str], messages: Messages) -> tuple[VolBlock[SwaptionQuote], ...]:
    return _read_blocks(node, ("atm", "smile"), _swaption_cells, curves, messages)


def read_cap_vols(node: Node, curves: list[str], messages: Messages) -> tuple[VolBlock[CapQuote], ...]:
    return _read_blocks(node, ("quotes",), _cap_cells, curves, messages)


def _read_blocks(
    node: Node,
    tables: Sequence[str],
    read_cells: Callable[[Fields, Messages], Cells[VolQuote]],
    curves: list[str],
    messages: Messages,
) -> tuple[VolBlock[VolQuote], ...]:
    blocks: dict[str | None, VolBlock[VolQuote]] = {}
    for item in node.items():
        fields = Fields(item, [*_SHARED_KEYS, *tables], "`type: normal`")
        unit = read_unit(fields["unit"].text(), fields["unit"].place) if "unit" in fields else None
        vol_type = _read_type(fields, unit)
        curve = fields["curve"].text() if "curve" in fields else None
        if curve is not None and curve not in curves:
            raise unknown("curve", curve, curves, fields["curve"].place)
        if curve in blocks or (curve is None and len(node.items()) > 1):
            raise InputError("each block of a list needs a `curve` of its own", "Name the curve.", item.place)
        quotes = _with_vols(read_cells(fields, messages), vol_type, unit, item.place, messages)
        blocks[curve] = VolBlock(vol_type, quotes, curve, item.place)
    return tuple(blocks.values())


def _read_type(fields: Fields, unit: str | None) -> VolType:
    node = fields.required("type", "Add `type: normal` (vols such as 95bp) or `type: lognormal` (such as 30%).")
    kind = read_choice(_TYPE_NAMES.get(fold(node.text()), node.text()), VOL_SIZES, "vol type", node.place)
    if fold(node.text()) == "shiftedlognormal":
        fields.required("shift", "Add the shift that goes with the vols, as in `shift: 2%`.")
    shift = _read_shift(fields["shift"], unit) if "shift" in fields else 0.0
    if kind == "normal" and shift:
        raise InputError("normal vols take no shift", "Remove it, or use `type: lognormal`.", fields["shift"].place)
    return NORMAL if kind == "normal" else VolType("lognormal", shift)


def _read_shift(node: Node, unit: str | None) -> float:
    number = read_number(node.text(), node.place)
    if number.unit or unit in (None, "decimal") or not number.digits:
        return read_rate(node.text(), node.place)
    if not 0.0025 < number.value(unit or "decimal") <= 1:
        raise InputError(f"the unit of the shift {number.digits} is unclear", "Write it with %, as in 2%.", node.place)
    return number.value(unit or "decimal")


def _with_vols(
    cells: Cells[VolQuote], vol_type: VolType, unit: str | None, place: Place, messages: Messages
) -> tuple[VolQuote, ...]:
    if not 0 < len(cells) <= limits.VOL_QUOTES:
        raise InputError(
            f"the block holds {len(cells):,} vols", f"Give from 1 to {limits.VOL_QUOTES:,} of them.", place
        )
    seen: dict[VolQuote, Place] = {}
    for quote, cell in cells:
        if quote in seen:
            raise repeated(str(quote), seen[quote], cell.place)
        seen[quote] = cell.place
    numbers = [read_number(cell.text(), cell.place, "95bp or 30%") for _, cell in cells]
    vols = scaled(numbers, VOL_SIZES[vol_type.kind], unit, place, messages)
    for vol, number in zip(vols, numbers, strict=True):
        if vol <= 0:
            raise InputError(f"a vol must be above zero, not {number.digits}", "Correct or remove it.", number.place)
    for extreme in {vols.index(min(vols)), vols.index(max(vols))}:
        doubt_vol_size(vols[extreme], vol_type.kind, numbers[extreme].place, messages)
    return tuple(replace(quote, vol=vol, place=cell.place) for (quote, cell), vol in zip(cells, vols, strict=True))


def doubt_vol_size(vol: float, kind: str, place: Place, messages: Messages) -> None:
    too_high = kind == "normal" and vol > _HIGH_NORMAL_VOL
    if too_high or 0 < vol < (_LOW_LOGNORMAL_VOL if kind == "lognormal" else 2e-4):
        messages.warn(
            f"{place}: {vol * 100:.4g}% is very {'high' if too_high else 'low'} for a {kind} vol. "
            "Check the type and the unit."
        )


def _matrix(node: Node, example: str, messages: Messages) -> list[tuple[str, str, Node]]:
    """The row key, column key and cell of each vol. Matrices are often sparse, so an empty cell is allowed."""
    cells = [
        (row_key, column_key, cell)
        for row_key, row in node.entries(example).items()
        for column_key, cell in row.entries(example).items()
    ]
    empty = [cell for _, _, cell in cells if cell.is_empty]
    if empty:
        messages.note(f"{empty[0].place}: no value, so this cell is left out ({len(empty)} in all).")
    return [entry for entry in cells if not entry[2].is_empty]


def _swaption_cells(fields: Fields, messages: Messages) -> Cells[SwaptionQuote]:
    example = "{1Y: {5Y: 95bp}}"
    matrices = [(ATM, fields.required("atm", f"Add the at-the-money vols by expiry and tenor: `atm: {example}`."))]
    if smile := fields.get("smile"):
        matrices += [(_offset(key, m.place), m) for key, m in smile.entries(f"{{-50bp: {example}}}").items()]
    cells = [
        (SwaptionQuote(read_point(expiry, cell.place), read_tenor(tenor, cell.place), strike, 0.0), cell)
        for strike, matrix in matrices
        for expiry, tenor, cell in _matrix(matrix, example, messages)
    ]
    if not any(quote.strike == ATM for quote, _ in cells):
        raise InputError("there is no at-the-money vol", f"Add some: `atm: {example}`.", fields["atm"].place)
    return cells


def _offset(text: str, place: Place) -> Strike:
    number = match_number(tidy(text).removeprefix("atm"), place)
    if number is None or not number.digits or (number.unit is None and abs(number.digits) > Decimal("0.05")):
        raise InputError(f"{quoted(text)} is not an offset from the money", "Write it like -50bp or +1%.", place)
    return Strike(number.value())


def _cap_cells(fields: Fields, messages: Messages) -> Cells[CapQuote]:
    example = "{5Y: {ATM: 95bp, 3%: 99bp}}"
    table = fields.required("quotes", f"Add the flat vols by maturity and strike: `quotes: {example}`.")
    cells = _matrix(table, example, messages)
    # The block's unit is that of the vols, so bare strikes go by their own sizes.
    numbers = {key: number for _, key, cell in cells if (number := match_number(key, cell.place))}
    sizes = replace(RATES, what="strikes")
    rates = scaled(list(numbers.values()), sizes, None, table.place, messages, "Write the strikes with %.")
    strikes = {key: Strike(rate, relative=False) for key, rate in zip(numbers, rates, strict=True)}
    return [
        (CapQuote(read_tenor(tenor, cell.place), strikes.get(key) or read_strike(key, cell.place), 0.0), cell)
        for tenor, key, cell in cells
    ]
