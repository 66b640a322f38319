from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from raypress.cli import options
from raypress.cli.output import print_columns, print_report, progress_bar

if TYPE_CHECKING:
    from raypress.models.accelerations import Accelerations
    from raypress.models.states import States


def accel(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="A table, or a model of plates or a cannonball.")
    ],
    environment: Annotated[Path, typer.Option(help="The Sun and the bodies, as TOML or JSON.")],
    states: Annotated[Path, typer.Option(help="A CSV of positions, the Sun's positions and attitudes.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write every result to this CSV file.")
    ] = None,
    backend: options.BackendName = "auto",
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Acceleration and torque along a trajectory: sunlight, albedo, infrared and own emission."""
    from raypress.formats.acceleration_file import acceleration_columns, write_accelerations
    from raypress.formats.atomic import check_writable

    if output is not None:
        check_writable(output)
    _, rows, result = run(table, environment, states, backend, threads)
    if output is not None:
        write_accelerations(result, rows, output)
    if as_json:
        print_report(result.as_json(), True)
    elif output is None:
        print_columns(acceleration_columns(result, rows, brief=True))


def run(
    table: str, environment: Path, states: Path, backend: str, threads: int | None
) -> "tuple[str, States, Accelerations]":
    from raypress.formats.environment_file import load_environment
    from raypress.formats.states_file import read_states
    from raypress.formats.target_file import load_target
    from raypress.models.accelerations import accelerations

    target, rows = load_target(table), read_states(states)
    loaded = load_environment(environment, backend=backend, threads=threads)
    with progress_bar("Accelerations") as progress:
        return target.name, rows, accelerations(target, loaded, rows, threads=threads, progress=progress)
