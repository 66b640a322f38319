from typing import Annotated

import typer

from raypress.cli import options
from raypress.cli.output import note, print_report
from raypress.errors import InputError


def export(
    table: options.TableFile,
    name: Annotated[
        str,
        typer.Option("--format", metavar="spad|basilisk|pyrtx|csv|json|binary", help="The format to write."),
    ],
    output: options.Output,
    band: Annotated[
        str | None, typer.Option(metavar="visible|infrared|sunlight", help="By default, visible.")
    ] = None,
    joint: options.Joints = None,
    step_deg: Annotated[float | None, typer.Option(help="The spacing of the directions; usually 2.")] = None,
    base_frame: Annotated[str | None, typer.Option(help="For pyrtx: the body frame's SPICE name.")] = None,
    as_json: options.Json = False,
) -> None:
    """Write a table for GMAT, Basilisk or pyRTX, as CSV or JSON, or for the C and Java libraries."""
    import raypress
    from raypress.formats.atomic import check_writable, replacing
    from raypress.operations.exporting import ExportTable

    check_writable(output)
    loaded, joints_deg = raypress.load_table(table), options.chosen_joints(joint)
    if output.exists() and output.samefile(table):
        raise InputError(f"{output}: this is the table itself; name another file to write")
    request = ExportTable.of(
        format=name, band=band, joints_deg=joints_deg, step_deg=step_deg, base_frame=base_frame
    )
    data, left_out = request.run(loaded)
    with replacing(output) as draft:
        draft.write_bytes(data)
    if as_json:
        print_report({"file": str(output), "format": name, "bytes": len(data), "left_out": left_out}, True)
    elif left_out:
        note(f"Left out of {output}: {'; '.join(left_out)}")
