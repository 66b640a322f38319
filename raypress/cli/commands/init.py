import sys
from pathlib import Path
from typing import Annotated

import typer

from raypress.cli.output import note
from raypress.errors import InputError


def init(
    meshes: Annotated[list[Path], typer.Argument(metavar="MESH...", help="A mesh for each part.")],
    units: Annotated[
        str | None,
        typer.Option(metavar="m|cm|mm|km|in|ft", help="The meshes' unit. By default, what each declares."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file to write. By default, standard output.")
    ] = None,
) -> None:
    """Write a commented model file that lists the meshes and their materials."""
    from raypress.formats.atomic import check_writable, replacing
    from raypress.formats.model_template import model_template

    if output is None:
        # TOML is UTF-8 whatever the terminal uses.
        sys.stdout.buffer.write(model_template(meshes, Path(), units).encode())
        return
    check_writable(output)
    if output.exists():
        raise InputError(f"{output}: this file exists already; remove it or choose another name")
    text = model_template(meshes, output.parent, units)
    with replacing(output) as draft:
        draft.write_bytes(text.encode())
    note(f"wrote {output}; its materials are black until you set their optics")
