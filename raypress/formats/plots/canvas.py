"""What all figures share."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raypress.arrays import Floats
from raypress.errors import InputError
from raypress.formats.atomic import check_writable, replacing

SUFFIXES = (".png", ".pdf", ".svg")


def new_figure(title: str, width_in: float, height_in: float) -> Figure:
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    # A name with dollar signs is not a formula.
    figure.suptitle(title, parse_math=False)
    return figure


def sky_map(axes: Axes, values: Floats, label: str, colors: str = "viridis") -> None:
    """Draw values on the cells of `sphere_cells`."""
    rows = round((len(values) / 2) ** 0.5)
    low, high = values.min(), values.max()
    # Rounding error must not fill the colour scale of a constant.
    margin = 1e-3 * max(abs(high), 1.0) if high - low < 1e-6 * max(abs(high), 1e-3) else 0.0
    image = axes.imshow(
        values.reshape(rows, -1),
        origin="lower",
        extent=(-180, 180, -90, 90),
        cmap=colors,
        vmin=low,
        vmax=high + margin,
    )
    axes.set(
        xticks=range(-180, 181, 90), yticks=range(-90, 91, 45), xlabel="longitude (°)", ylabel="latitude (°)"
    )
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.8)


def check_output(path: Path) -> None:
    check_writable(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: not a known kind of picture; end the name with {', '.join(SUFFIXES)}")


def save(figure: Figure, path: Path) -> None:
    check_output(path)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=130)
