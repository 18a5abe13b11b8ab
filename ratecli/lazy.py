"""Loading what is named in a registry only when it is used, which keeps start-up short."""

from importlib import import_module
from typing import Any


def load(package: str, reference: str) -> Any:
    """`reference` is module:name, within that package of ratecli."""
    module, _, name = reference.partition(":")
    return getattr(import_module(f"ratecli.{package}.{module}"), name)
