"""A help page as plain text. Typer's own formatter would split an option's name at a hyphen."""

import textwrap
from collections.abc import Iterator

from ratecli.cli.help_page import Page, Section

_INDENT = "  "


def write(page: Page, width: int) -> str:
    blocks = [
        [f"Usage: {page.usage}"],
        *(_wrap(paragraph, width) for paragraph in page.paragraphs),
        *(list(_section(section, page.label_width(width), width)) for section in page.sections),
    ]
    if page.examples:
        blocks.append(["Examples:", *(_INDENT + example for example in page.examples)])
    return "\n\n".join("\n".join(lines) for lines in blocks)


def _section(section: Section, label_width: int, width: int) -> Iterator[str]:
    yield f"{section.title}:"
    if section.brief:
        yield from _wrap(" ".join(entry.name for entry in section.entries), width)
    yield from _wrap(section.note, width)
    if not section.brief:
        margin = " " * (label_width + 2 * len(_INDENT))
        for entry in section.entries:
            label, lines = _INDENT + entry.label, _wrap(entry.help, width, margin)
            if lines and len(entry.label) <= label_width:
                label += lines.pop(0)[len(label) :]
            yield from (label, *lines)


def _wrap(text: str, width: int, indent: str = _INDENT) -> list[str]:
    return textwrap.wrap(
        text, width, initial_indent=indent, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
