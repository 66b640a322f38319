"""Rosetta's solar and thermal acceleration from 0.9 to 5.3 au, beside Kato and van der Ha's table 6.

    python examples/rosetta.py [FOLDER]

One table serves every distance. The arrays track the Sun, and the dish is locked.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import raypress

PRESSURE_AT_1_AU_PA = 1361.0 / 299_792_458.0
KATO_RANGE, KATO_MEANS = (3.1, 9.5), (5.1, 7.2)
SUN_ELEVATIONS_DEG = (0, 30, 60, 90)


def main(folder: Path) -> None:
    model = raypress.load_model("example:rosetta")
    table = raypress.build_table(
        model, tolerance=1e-2, joints_deg={"dish_azimuth": 0, "dish_elevation": 30}, announce=print
    )
    elevations = np.radians(SUN_ELEVATIONS_DEG)
    suns = np.column_stack([np.cos(elevations), np.zeros(len(elevations)), np.sin(elevations)])
    distances_au = np.linspace(0.9, 5.3, 45)
    solar_m_s2, thermal_m_s2 = np.empty((2, len(distances_au), len(suns)))
    for row, au in enumerate(distances_au):
        pressure_pa = PRESSURE_AT_1_AU_PA / au**2
        response = table.evaluate(suns, band="sunlight", sun_distance_au=au)
        # Kato counts the blankets' re-radiation as thermal. A table has it with the light that causes it.
        reradiated_n = 2 / 3 * 0.93 * pressure_pa * (5.15 * suns[:, 0] ** 2 + 4.20 * suns[:, 2] ** 2)
        solar_m_s2[row] = (
            -(response.force_m2 * suns).sum(axis=1) * pressure_pa - reradiated_n
        ) / model.mass_kg
        thermal_m_s2[row] = (-(response.heat.force_n * suns).sum(axis=1) + reradiated_n) / model.mass_kg
    percent = 100 * thermal_m_s2 / solar_m_s2

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    left.semilogy(distances_au, solar_m_s2.mean(axis=1), label="solar")
    left.semilogy(distances_au, thermal_m_s2.mean(axis=1), label="thermal")
    left.set(
        xlabel="distance from the Sun (au)", ylabel="acceleration away from the Sun (m/s²)", title="Rosetta"
    )
    right.axhspan(*KATO_RANGE, color="0.92", label="Kato: range")
    right.axhspan(*KATO_MEANS, color="0.80", label="Kato: means by phase")
    right.plot(distances_au, percent, label=[f"Sun {angle}° above +x" for angle in SUN_ELEVATIONS_DEG])
    right.set(xlabel="distance from the Sun (au)", ylabel="thermal over solar (%)", ylim=(0, 14))
    left.legend()
    right.legend(ncols=2, fontsize="small")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "rosetta.png", dpi=100)
    for row in (0, 11, -1):
        print(
            f"{distances_au[row]:.1f} au: thermal is {percent[row].min():.1f}% to {percent[row].max():.1f}% of solar"
        )
    print(f"Kato: {KATO_RANGE[0]}% to {KATO_RANGE[1]}%. Wrote {folder / 'rosetta.png'}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out"))
