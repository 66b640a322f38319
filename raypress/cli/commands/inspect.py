from typing import Annotated

import typer

from raypress.cli.options import Json
from raypress.cli.output import print_report


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A model, a mesh, a table, or example:NAME.")],
    units: Annotated[
        str | None, typer.Option(metavar="m|cm|mm|km|in|ft", help="The unit of a bare mesh.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Report on a model, a mesh or a table."""
    from raypress.formats import inspection

    print_report(inspection.inspect(file, units), as_json)
