"""A spacecraft as a tree of links, and the part of its response that belongs to each set of them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raypress.arrays import Floats
from raypress.models.spacecraft.craft import Craft
from raypress.models.spacecraft.joints import driver_of, index_of, lineage, placement
from raypress.models.spacecraft.kinematics import resolve_angles
from raypress.models.spacecraft.model import Model
from raypress.models.spacecraft.selection import Selection, carriers_of
from raypress.raytrace.geometry import box_around

# A link is all that moves with one free joint, and has that joint's name. None is the bus.
Link = str | None


class BoundingSphere(NamedTuple):
    centers_m: Floats  # (poses, 3)
    radii_m: Floats


def followed_joints(craft: Craft, kept: Sequence[str] = ()) -> tuple[str, ...]:
    """The moving joints whose angles the direction of the Sun alone decides."""
    decided: set[str | None] = {None}
    for joint in craft.joints:
        by_law = joint.track is not None and joint.track.body is None and joint.name not in kept
        by_driver = joint.driver is not None and joint.driver in decided
        if joint.parent in decided and (joint.is_fixed or by_law or by_driver):
            decided.add(joint.name)
    # A joint stays an axis if it drives one that a free joint carries.
    if drivers := [
        each.driver
        for each in craft.joints
        if each.driver and each.driver in decided and each.name not in decided
    ]:
        return followed_joints(craft, [*kept, *drivers])
    return tuple(joint.name for joint in craft.joints if joint.name in decided and not joint.is_fixed)


def shading_cone(one: BoundingSphere, other: BoundingSphere) -> tuple[Floats, Floats]:
    """By pose, the axis and the cosine of the double cone of directions in which either may shade the other."""
    line_m = other.centers_m - one.centers_m
    distances_m = np.maximum(np.linalg.norm(line_m, axis=1), 1e-300)
    sines = np.minimum(one.radii_m + other.radii_m, distances_m) / distances_m
    return line_m / distances_m[:, None], np.sqrt(1 - sines**2)


class Subtree(NamedTuple):
    """One link's own response, or else what needs all of some links, with those that lie between them in place.
    The response is the sum of these over every subtree."""

    leaves: tuple[Link, ...]
    links: tuple[Link, ...]  # the leaves and all between them, from the one nearest to the bus
    selection: Selection
    axes: tuple[int, ...]  # the joints that move them against each other
    frame: Link  # any of the links may serve, but where laws are followed only the bus
    triangles: int


class Linkage:
    def __init__(self, model: Model) -> None:
        self._model, self.joints, self._followed = model, model.craft.joints, model.craft.followed
        self.free = [
            i
            for i, joint in enumerate(self.joints)
            if joint in model.craft.independent and not joint.is_fixed
        ]
        self._link_of: dict[str | None, Link] = {None: None}
        for joint in self.joints:
            is_held = joint.is_fixed or joint.name in self._followed
            self._link_of[joint.name] = self._link_of[joint.parent] if is_held else joint.name
        self.links = list(dict.fromkeys(self._link_of[name] for name in (None, *model.carriers)))
        self.traced_links = [link for link in self.links if self._solids_of([link])]

    def _carriers(self, links: Sequence[Link]) -> tuple[str | None, ...]:
        return tuple(name for name, link in self._link_of.items() if link in links)

    def _solids_of(self, links: Sequence[Link]) -> list[int]:
        return [i for i, solid in enumerate(self._model.solids) if self._link_of[solid.joint] in links]

    def _to_the_bus(self, link: Link) -> list[Link]:
        return [*dict.fromkeys(self._link_of[joint.name] for joint in lineage(self.joints, link)), None]

    def _axis(self, link: str) -> int:
        return driver_of(self.joints, self.joints[index_of(self.joints, link)])

    def subtree(self, leaves: tuple[Link, ...]) -> Subtree | None:
        """None if one of them lies between two others."""
        paths = list(map(self._to_the_bus, leaves))
        shared = [link for link in paths[0] if all(link in path for path in paths)]
        hinged = list(dict.fromkeys(link for path in paths for link in path if link not in shared))
        links = (shared[0], *hinged)
        parents = [self._to_the_bus(link)[1] for link in hinged]
        if any(parents.count(leaf) + (leaf in hinged) > 1 for leaf in leaves):
            return None
        groups = tuple(self._carriers([leaf]) for leaf in leaves) if len(leaves) > 1 else ()
        return Subtree(
            leaves,
            links,
            Selection(self._carriers(links), groups),
            tuple(sorted({self._axis(link) for link in hinged if link is not None})),
            links[0],
            sum(len(self._model.solids[index].corners_m) for index in self._solids_of(links)),
        )

    def depends_on_laws(self, links: Sequence[Link]) -> bool:
        return bool(self._followed) and None in links

    @cached_property
    def _boxes_m(self) -> dict[str | None, Floats]:
        solids = self._model.solids
        return {
            name: box_around(np.array([box_around(each.corners_m) for each in solids if each.joint == name]))
            for name in carriers_of(self._model)
        }

    def sphere(self, link: Link, angles_deg: Floats) -> BoundingSphere:
        """One around the parts of a link."""
        corners_m = []
        for name in (name for name in self._boxes_m if self._link_of[name] == link):
            rotation, shift_m = placement(self.joints, name, angles_deg)
            corners_m.append(self._boxes_m[name] @ rotation.swapaxes(1, 2) + shift_m[:, None])
        points_m = np.concatenate(corners_m, axis=1)
        centers_m = (points_m.min(axis=1) + points_m.max(axis=1)) / 2
        return BoundingSphere(centers_m, np.linalg.norm(points_m - centers_m[:, None], axis=2).max(axis=1))

    def random_poses(self, count: int, random: np.random.Generator) -> Floats:
        """A Latin hypercube over the ranges of the free joints."""
        angles_deg = np.tile(self._model.craft.rest_deg, (count, 1))
        for axis in self.free:
            angles_deg[:, axis] = self.joints[axis].random_angles_deg(count, random)
        return angles_deg

    def law(self, suns: Floats) -> Floats:
        """Poses with the free joints at rest."""
        return self.following(np.tile(self._model.craft.rest_deg, (len(suns), 1)), suns)

    def following(self, angles_deg: Floats, suns: Floats) -> Floats:
        """The same poses, with the followed joints where their laws put them."""
        if not self._followed:
            return angles_deg
        given = {self.joints[axis].name: angles_deg[:, axis] for axis in self.free}
        return resolve_angles(self.joints, suns, given)
