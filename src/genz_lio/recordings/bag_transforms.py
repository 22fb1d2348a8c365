"""A recording's TF: which links are fixed, and which move."""

from __future__ import annotations

from itertools import islice
from typing import Collection, Iterator

import numpy as np

from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.sensors import wire
from genz_lio.sensors.frames import TransformTree, has_moved

TF_SAMPLES = 500  # messages of /tf in which a transform must stay the same to count as fixed


class BagTransforms:
    def __init__(self, bag: Bag, events: EventLog) -> None:
        self._bag, self._events = bag, events

    def fixed(self) -> TransformTree:
        """From /tf_static, and what stays constant on /tf, where older robots publish their mountings."""
        return self._tree(self._moving(TF_SAMPLES))

    def moving_links(self, target: str, source: str) -> list[tuple[str, str]]:
        """Those of TF's links between two frames that change anywhere in the recording."""
        links = self._tree(()).links(target, source)
        static = {(parent, child) for parent, child, _ in self._links("/tf_static", TF_SAMPLES)}
        moving = self._moving(None, set(links) - static) if set(links) - static else set()
        return [link for link in links if link in moving]

    def _tree(self, without: Collection[tuple[str, str]]) -> TransformTree:
        tree = TransformTree()
        for parent, child, transform in self._links("/tf", TF_SAMPLES):
            if (parent, child) not in without:
                tree.add(parent, child, transform)
        for link in self._links("/tf_static", TF_SAMPLES):
            tree.add(*link)
        return tree

    def _moving(self, most: int | None, among: set[tuple[str, str]] | None = None) -> set[tuple[str, str]]:
        first: dict[tuple[str, str], np.ndarray] = {}
        moving = set()
        for parent, child, transform in self._links("/tf", most):
            link = parent, child
            if (
                link not in moving
                and link in (among or [link])
                and has_moved(first.setdefault(link, transform), transform)
            ):
                moving.add(link)
            if moving == among:
                break
        return moving

    def _links(self, topic: str, most: int | None) -> Iterator[tuple[str, str, np.ndarray]]:
        for message in islice(self._bag.messages([topic]), most) if self._bag.types.get(topic) in wire.TF_TYPES else ():
            try:
                yield from wire.read_transforms(message.data)
            except InputError as error:
                self._events.warn("malformed_tf", f"A message on {topic} is skipped: {error}.", 0.0)
