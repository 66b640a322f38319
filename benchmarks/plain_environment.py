"""The work of accelerations.py in plain vectorised NumPy, as one would first write it."""

import numpy as np
from scipy.special import lpmv

AU_M, C_M_S, SIGMA = 149_597_870_700.0, 299_792_458.0, 5.670374419e-8


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def plates_response(normals, areas_m2, specular, diffuse):
    def respond(directions):
        cosines = np.maximum(directions @ normals.T, 0)
        along = (cosines * areas_m2 * (1 - specular)).sum(axis=-1, keepdims=True) * directions
        return -along - (cosines * areas_m2 * (2 * specular * cosines + 2 / 3 * diffuse)) @ normals

    return respond


def table_response(coefficients):
    """`coefficients` is (latitudes, degree + 1, 2, 3). Linear between latitudes."""

    def respond(directions):
        place = (np.arcsin(np.clip(directions[..., 2], -1, 1)) / np.pi + 0.5) * (len(coefficients) - 1)
        row = np.minimum(place.astype(int), len(coefficients) - 2)
        angles = np.arctan2(directions[..., 1], directions[..., 0])[..., None] * np.arange(
            coefficients.shape[1]
        )
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        below, above = (np.einsum("...nt,...ntc->...c", waves, coefficients[row + i]) for i in (0, 1))
        return below + (place - row)[..., None] * (above - below)

    return respond


def lunar_force_n(respond, positions_m, sun_m, attitudes, harmonics):
    """Sunlight with a cylindrical shadow, and the Moon's light on Knocke's 127 patches of equal weight."""
    radius_m, to_sun = 1737400.0, unit(sun_m)
    counts = np.r_[1, 6 * np.arange(1, 7)]
    shares = np.repeat((np.cumsum(counts) - counts / 2) / 127, counts) * (np.arange(127) > 0)
    azimuths = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
    distances_m, up = np.linalg.norm(positions_m, axis=1, keepdims=True), unit(positions_m)
    cap = 1 - np.sqrt(1 - (radius_m / distances_m) ** 2)
    cosines = 1 - cap * shares
    first = unit(np.cross(up, [0.6, 0.8, 0.0]))
    aside = (
        np.cos(azimuths)[:, None] * first[:, None] + np.sin(azimuths)[:, None] * np.cross(up, first)[:, None]
    )
    directions = np.sqrt(1 - cosines**2)[..., None] * aside - cosines[..., None] * up[:, None]
    ranges_m = distances_m * cosines - np.sqrt(radius_m**2 - distances_m**2 * (1 - cosines**2))
    normals = unit(positions_m[:, None] + ranges_m[..., None] * directions)
    longitudes = np.arctan2(normals[..., 1], normals[..., 0])
    albedo = sum(
        (-1) ** m * lpmv(m, n, normals[..., 2]) * (c * np.cos(m * longitudes) + s * np.sin(m * longitudes))
        for n, m, c, s in harmonics
    )
    sunlit = np.maximum(np.einsum("npi,ni->np", normals, to_sun), 0)
    radiosity = albedo / 1.3 * 1361 * sunlit + 0.95 * SIGMA * np.maximum(385.0**4 * sunlit, 95.0**4)
    force = np.einsum("np,npi->ni", radiosity * 2 * cap / 127, respond(directions @ attitudes))
    lit = ((up * to_sun).sum(axis=1) > 0) | (np.linalg.norm(np.cross(positions_m, to_sun), axis=1) > radius_m)
    force += 1361 * lit[:, None] * respond(np.einsum("ni,nij->nj", to_sun, attitudes))
    return np.einsum("nij,nj->ni", attitudes, force) / C_M_S


def blocked(corners_m, origins_m, directions):
    """Möller and Trumbore's test of each ray against every triangle."""
    first, second = corners_m[:, 1] - corners_m[:, 0], corners_m[:, 2] - corners_m[:, 0]
    found = []
    for origin_m, direction in zip(origins_m, np.broadcast_to(directions, origins_m.shape), strict=True):
        offsets, across = origin_m - corners_m[:, 0], np.cross(direction, second)
        turned, scale = np.cross(offsets, first), 1 / np.einsum("ij,ij->i", first, across)
        u, v = np.einsum("ij,ij->i", offsets, across) * scale, turned @ direction * scale
        found.append(
            (
                (u >= 0) & (v >= 0) & (u + v <= 1) & (np.einsum("ij,ij->i", second, turned) * scale > 1e-3)
            ).any()
        )
    return np.array(found)


def conduction_k(absorbed_w_m2, emissivity, inertia, period_s):
    """Hesar et al.'s scheme: 56 depths over 8 skin depths, explicit steps, until two turns agree to 0.01 K."""
    steps, step_depth = len(absorbed_w_m2), 8 / 56
    conductance, diffusion = (
        inertia * np.sqrt(2 * np.pi / period_s) / step_depth,
        2 * np.pi / steps / step_depth**2,
    )
    layers_k = np.tile((absorbed_w_m2.mean(axis=0) / emissivity / SIGMA) ** 0.25, (57, 1))
    surface_k, before_k = np.zeros_like(absorbed_w_m2), np.inf
    while np.abs(surface_k - before_k).max() > 0.01:
        before_k = surface_k.copy()
        for step in range(steps):
            layers_k[1:-1] += diffusion * np.diff(layers_k, 2, axis=0)
            layers_k[-1], top = layers_k[-2], layers_k[0]
            for _ in range(3):
                surplus = (
                    absorbed_w_m2[step] + conductance * (layers_k[1] - top) - emissivity * SIGMA * top**4
                )
                top += surplus / (conductance + 4 * emissivity * SIGMA * top**3)
            surface_k[step] = top
    return surface_k


def facet_force_n(respond, centroids_m, normals, areas_m2, radiosity_w_m2, position_m):
    """The sum over the facets that face the spacecraft, with nothing hidden."""
    rays_m = centroids_m - position_m
    distances_m = np.linalg.norm(rays_m, axis=1)
    cosines = -np.einsum("ij,ij->i", rays_m, normals) / distances_m
    facing = cosines > 0
    irradiance_w_m2 = (radiosity_w_m2 * areas_m2 * cosines / (np.pi * distances_m**2))[facing]
    return irradiance_w_m2 @ respond(rays_m[facing] / distances_m[facing, None]) / C_M_S
