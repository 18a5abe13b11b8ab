"""What a command's help says, apart from how it is drawn."""

from collections.abc import Sequence
from inspect import cleandoc
from typing import TYPE_CHECKING, Any

from ratecli.records import record

if TYPE_CHECKING:
    from ratecli.cli.panels import Panel


@record
class Entry:
    """An argument, an option or a command. An option's `name` is its flags."""

    name: str
    metavar: str
    help: str

    @property
    def label(self) -> str:
        return f"{self.name} {self.metavar}".rstrip()


@record
class Section:
    """A panel with its entries, of which a brief one shows only the names."""

    title: str
    entries: Sequence[Entry]
    note: str = ""
    brief: bool = False


@record
class Page:
    """A command's help, from top to bottom."""

    usage: str
    paragraphs: Sequence[str]
    sections: Sequence[Section]
    examples: Sequence[str]

    def label_width(self, page_width: int) -> int:
        """One width for the labels of every section, so that the descriptions line up."""
        entries = [entry for section in self.sections if not section.brief for entry in section.entries]
        # A very long label takes two lines, so that one option does not narrow every description.
        return max(len(entry.label if len(entry.label) <= 0.3 * page_width else entry.name) for entry in entries)


def page_of(ctx: Any, panels: Sequence["Panel"], commands_title: str) -> Page:
    """The page of the context's command. It leaves out a panel for which the command has no options."""
    command = ctx.command
    parameters = command.get_params(ctx)
    arguments = [Entry(each.metavar, "", each.help or "") for each in parameters if each.param_type_name == "argument"]
    names = command.list_commands(ctx) if commands_title else []
    commands = [Entry(name, "", _paragraphs(command.get_command(ctx, name))[0]) for name in names]
    options: dict[str, list[Entry]] = {panel.title: [] for panel in panels}
    for each in parameters:
        if each.param_type_name == "option":
            home = next((panel for panel in panels if each.name in panel.names), panels[0])
            options[home.title].append(_option_entry(each))
    sections = [
        Section("Arguments", arguments),
        Section(commands_title, commands),
        *(Section(panel.title, options[panel.title], panel.note, panel.brief) for panel in panels),
    ]
    return Page(
        " ".join([ctx.command_path, *command.collect_usage_pieces(ctx)]),
        _paragraphs(command),
        [section for section in sections if section.entries],
        (command.epilog or "").splitlines(),
    )


def _option_entry(option: Any) -> Entry:
    metavar = "" if option.is_flag else option.metavar or "TEXT"
    return Entry(", ".join(sorted(option.opts, key=len)), metavar, option.help or "")


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in cleandoc(command.help or "").split("\n\n")]
