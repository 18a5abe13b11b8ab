"""A help page as Rich draws it on a terminal."""

from typing import TextIO

from rich.console import Console, Group
from rich.padding import Padding
from rich.panel import Panel
from rich.table import Column, Table
from rich.text import Text

from ratecli.cli.help_page import Page, Section

_WIDEST = 120
# The one colour is a mid blue, which reads on white and on black; a terminal's own cyan or blue fails on one of them.
_ACCENT = "color(32)"
_FLAG = r"(?<![\w-])--?[a-z][\w-]*"


def draw(page: Page, stream: TextIO) -> str:
    """The page with its escape codes, for the colours and the encoding of `stream`. Nothing is written there."""
    console = Console(file=stream, force_terminal=True)
    width = min(console.width, _WIDEST)
    with console.capture() as capture:
        console.print(Text.assemble(("Usage: ", "bold"), page.usage), width=width, end="\n\n")
        for paragraph in page.paragraphs:
            console.print(Padding(_prose(paragraph), (0, 2, 1, 2), expand=False), width=width)
        for section in page.sections:
            console.print(_panel(section, page.label_width(width)), width=width)
        if page.examples:
            console.print(Text("\nExamples:", "bold"))
        for example in page.examples:
            # Unboxed, and left for the terminal to wrap, so that it copies as one line.
            console.print(_prose(f"  {example}"), soft_wrap=True)
    return capture.get().rstrip("\n")


def _panel(section: Section, label_width: int) -> Panel:
    note = [_prose(section.note)] if section.note else []
    if section.brief:
        body = Group(_names(section), *note)
    else:
        body = Group(*note, Padding(_described(section, label_width), (len(note), 0, 0, 0)))
    # A title takes the border's style unless it says otherwise.
    title = Text.assemble((section.title, "bold not dim"))
    return Panel(body, title=title, title_align="left", border_style="dim")


def _names(section: Section) -> Text:
    return Text(" ".join(entry.name for entry in section.entries), _ACCENT)


def _described(section: Section, label_width: int) -> Table:
    columns = Column(width=label_width, overflow="fold"), Column(ratio=1, overflow="fold")
    table = Table.grid(*columns, padding=(0, 2), expand=True)
    for entry in section.entries:
        gap = " " if len(entry.label) <= label_width else "\n  "
        table.add_row(
            Text.assemble((entry.name, f"bold {_ACCENT}"), entry.metavar and gap + entry.metavar), _prose(entry.help)
        )
    return table


def _prose(words: str) -> Text:
    """Text with its options picked out. It is not read as markup, so brackets stay as they are."""
    text = Text(words)
    text.highlight_regex(_FLAG, _ACCENT)
    return text
