"""`ratecli estimate`."""

import typer


def add_estimate(app: typer.Typer) -> None:
    """Adds the command."""
