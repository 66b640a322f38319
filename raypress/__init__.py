"""Ray-traced radiation pressure on spacecraft and asteroids.

The names here and in `raypress.client` are the public interface. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raypress._version import __version__
from raypress.errors import BackendError, InputError, RaypressError, RaypressWarning

if TYPE_CHECKING:
    from raypress.formats.inspection import inspect
    from raypress.formats.model_file import load_model
    from raypress.formats.table_file import load_table, save_table
    from raypress.models.spacecraft.model import Model
    from raypress.models.tables.build import build_table
    from raypress.models.tables.self_emission import emission_table
    from raypress.models.tables.table import Table
    from raypress.models.target import Response
    from raypress.models.tracing import trace

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Model": "models.spacecraft.model",
    "Response": "models.target",
    "Table": "models.tables.table",
    "build_table": "models.tables.build",
    "emission_table": "models.tables.self_emission",
    "inspect": "formats.inspection",
    "load_model": "formats.model_file",
    "load_table": "formats.table_file",
    "save_table": "formats.table_file",
    "trace": "models.tracing",
}

__all__ = [
    "BackendError",
    "InputError",
    "Model",
    "RaypressError",
    "RaypressWarning",
    "Response",
    "Table",
    "__version__",
    "build_table",
    "emission_table",
    "inspect",
    "load_model",
    "load_table",
    "save_table",
    "trace",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'raypress' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"raypress.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
