"""`ratecli example`: the sample files."""

from ratecli.inputs.examples import example_paths, example_title
from ratecli.outputs.tables import Table
from ratecli.workflows.result import Result


def list_examples() -> Result:
    rows = [{"name": name, "description": example_title(path)} for name, path in example_paths().items()]
    return Result([Table.of("examples", rows)])
