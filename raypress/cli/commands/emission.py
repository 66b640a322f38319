from typing import Annotated

import typer

from raypress.cli import options
from raypress.cli.output import print_report
from raypress.models.constants import VISIBLE_FRACTION


def emission(
    table: options.TableFile,
    output: options.Output,
    sun_distance_au: Annotated[float, typer.Option("--sun-distance-au", help="The distance from the Sun.")],
    joint: options.Joints = None,
    visible_fraction: options.VisibleFraction = VISIBLE_FRACTION,
    as_json: options.Json = False,
) -> None:
    """Derive a table of the spacecraft's own emission at one distance from the Sun."""
    import raypress
    from raypress.formats.reports import table_summary

    source, joints_deg = raypress.load_table(table), options.chosen_joints(joint)
    derived = raypress.emission_table(
        source, sun_distance_au, joints_deg=joints_deg, visible_fraction=visible_fraction
    )
    raypress.save_table(derived, output)
    print_report({"file": str(output)} | table_summary(derived), as_json)
