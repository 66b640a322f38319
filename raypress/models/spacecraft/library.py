"""Common surface finishes, as starting values for a material."""


def _matt(absorptance: float, emissivity: float) -> dict[str, float]:
    return {"diffuse": round(1 - absorptance, 6), "emissivity": emissivity}


def _glossy(absorptance: float, emissivity: float) -> dict[str, float]:
    return {
        "specular": round(1 - absorptance, 6),
        "emissivity": emissivity,
        "infrared_specular": round(1 - emissivity, 6),
    }


FINISHES: dict[str, dict[str, float]] = {
    # Rosetta's surfaces: Kato and van der Ha 2012, table 3.
    "black_blanket": _matt(0.93, 0.86),
    "solar_cells": {"specular": 0.141, "diffuse": 0.016, "emissivity": 0.783},
    # Fortescue, Swinerd and Stark, Spacecraft Systems Engineering, 4th edition, table 11.3. It gives absorptance
    # and emissivity only; that paints are matt and that films and metals are glossy is our assumption.
    "black_paint": _matt(0.95, 0.90),
    "white_paint": _matt(0.12, 0.90),
    "aluminized_kapton": _glossy(0.40, 0.63),
    "silvered_teflon": _glossy(0.08, 0.78),
    "optical_solar_reflector": _glossy(0.07, 0.74),
    "polished_aluminum": _glossy(0.24, 0.08),
    "gold": _glossy(0.25, 0.04),
}
