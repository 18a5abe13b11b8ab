"""The sample files that ship with ratecli."""

from pathlib import Path

from ratecli.errors import NOWHERE, unknown

PREFIX = "example:"


def example_paths() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel holds the samples inside the package; a checkout holds them beside it.
    folder = next(path for path in (package / "sample_data", package.parent / "sample_data") if path.is_dir())
    return {path.stem: path for path in sorted(folder.iterdir()) if path.suffix in (".yaml", ".csv")}


def example_path(name: str) -> Path:
    paths = example_paths()
    key = name.lower().removeprefix(PREFIX).removesuffix(".yaml").removesuffix(".csv")
    if key not in paths:
        raise unknown("example", key, paths, NOWHERE)
    return paths[key]


def example_title(path: Path) -> str:
    """A sample says what it is in the comment on its first line."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
