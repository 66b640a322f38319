from typing import Annotated

import typer

from raypress.cli import options
from raypress.cli.output import note, print_report, progress_bar
from raypress.models.constants import TABLE_TOLERANCE


def table(
    model: options.ModelFile,
    output: options.Output,
    tolerance: options.Tolerance = TABLE_TOLERANCE,
    degree: Annotated[
        int | None, typer.Option(help="Cut the series off here. By default the tolerance decides.")
    ] = None,
    joint: options.Joints = None,
    bounces: options.Bounces = None,
    seed: options.Seed = 0,
    backend: options.BackendName = "auto",
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Build the Fourier table of a model, and measure its error."""
    import raypress
    from raypress.formats.atomic import check_writable
    from raypress.formats.reports import table_summary

    check_writable(output)
    loaded = raypress.load_model(model)
    with progress_bar(f"Building {loaded.name}") as progress:
        built = raypress.build_table(
            loaded,
            tolerance=tolerance,
            degree=degree,
            joints_deg=options.chosen_joints(joint),
            bounces=bounces,
            seed=seed,
            backend=backend,
            threads=threads,
            progress=progress,
            announce=lambda cost: note(f"Cost: {cost}"),
        )
    raypress.save_table(built, output)
    summary = {"file": str(output)} | table_summary(built)
    print_report(summary if as_json else summary | {"inputs_sha256": None}, as_json)
