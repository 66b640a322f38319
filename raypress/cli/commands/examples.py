from typing import Annotated

import typer

from raypress.cli.options import Json
from raypress.cli.output import print_report


def examples(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this example's model file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the example models, or print one. Any command takes example:NAME for a model."""
    from raypress.formats.model_file import EXAMPLE_PREFIX, example_names, model_path
    from raypress.formats.settings import read_settings

    if name is None:
        files = {
            EXAMPLE_PREFIX + each: model_path(EXAMPLE_PREFIX + each).read_text("utf-8")
            for each in example_names()
        }
        print_report({example: text.splitlines()[0].lstrip("# ") for example, text in files.items()}, as_json)
        return
    path = model_path(EXAMPLE_PREFIX + name.removeprefix(EXAMPLE_PREFIX))
    if as_json:
        print_report(read_settings(path), True)
    else:
        print(path.read_text("utf-8"), end="")
