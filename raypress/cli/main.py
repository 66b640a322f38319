"""The `raypress` command: finds the subcommands, and turns errors and warnings into plain messages."""

import gc
import logging
import os
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

from raypress._version import __version__
from raypress.cli import commands
from raypress.errors import RaypressError, RaypressWarning

_FIRST = ("init", "inspect", "trace", "table", "eval", "accel", "serve")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"raypress {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Ray-traced radiation pressure on spacecraft and asteroids, as Fourier tables.

    Try: raypress trace example:osiris-rex --sun 1,0,0
    """


def make_app(wanted: str | None = None) -> typer.Typer:
    """All commands, or only the `wanted` one if there is such. A trailing underscore is no part of a name."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    modules = {module.name.rstrip("_"): module.name for module in pkgutil.iter_modules(commands.__path__)}
    names = [name for name in (*_FIRST, *sorted(set(modules) - set(_FIRST))) if name in modules]
    for name in [wanted] if wanted in modules else names:
        command = getattr(import_module(f"{commands.__name__}.{modules[name]}"), modules[name])
        # Left to itself, the list of commands would cut each summary short.
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def run(arguments: list[str]) -> int:
    """Run one command and return its exit status."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", RaypressWarning)
        try:
            make_app(arguments[0] if arguments else None)(arguments, prog_name="raypress")
        except SystemExit as stop:
            return int(stop.code or 0)
        except RaypressError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except MemoryError:
            print("error: out of memory; raise the tolerance, or simplify the model", file=sys.stderr)
            return 1
    return 0


def main() -> None:
    # Our own threads fill the cores. Idle BLAS threads would spin beside them, and slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make objects that last. Searching them for garbage, again and again, takes a quarter of a start.
    # A server starts once, and must not let garbage lie.
    if sys.argv[1:2] != ["serve"]:
        gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # The choice of back end is told here.
    choices = logging.getLogger("raypress.raytrace")
    choices.addHandler(logging.StreamHandler())
    choices.setLevel(logging.INFO)
    choices.propagate = False
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
