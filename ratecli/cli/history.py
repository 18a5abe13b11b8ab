"""`ratecli history`."""

import typer


def add_history(app: typer.Typer) -> None:
    """Adds the command."""
