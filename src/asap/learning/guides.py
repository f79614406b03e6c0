"""The order and the screen of insertions that the options ask for. Either only suggests; the checks decide."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from asap.core.arrays import Array
from asap.core.errors import InputError, unknown_name
from asap.geometry.scene import Scene
from asap.learning.weights import Weights, can_learn, load_weights, require_learn, shipped
from asap.model.options import NO_WEIGHTS, Options
from asap.search.context import Screen
from asap.search.orders import ORDERS, Order

if TYPE_CHECKING:
    from asap.geometry.outlines import Outlines
    from asap.learning.shapes import Shapes

LEARNED_ORDERS = ("gnn", "past")
_USES = {"gnn": "--order gnn", "past": "--order past", "rap": "--objective robust"}


class Guides:
    """Made before any long work, so that wrong weights are refused at once."""

    def __init__(self, options: Options) -> None:
        if options.order not in (*ORDERS, *LEARNED_ORDERS):
            raise unknown_name("order", options.order, [*ORDERS, *LEARNED_ORDERS])
        self._is_off = options.weights == NO_WEIGHTS
        wanted = [options.order] * (options.order in LEARNED_ORDERS) + ["rap"] * (options.objective == "robust")
        self._own: dict[str, Any] = {}
        if options.order in LEARNED_ORDERS:
            require_learn(_USES[options.order])
            if self._is_off:
                raise InputError(f"{_USES[options.order]} needs weights; leave out --weights {NO_WEIGHTS}")
        if options.weights is not None and not self._is_off:
            require_learn("--weights")
            weights = load_weights(Path(options.weights))
            if weights.network not in wanted:
                mismatch = f"not {' or '.join(wanted)}" if wanted else "but no network was asked for"
                advice = f"they go with {_USES[weights.network]}"
                raise InputError(f"{weights.path} holds weights for {weights.network}, {mismatch}; {advice}")
            self._own[weights.network] = _built(weights)
        self.order: Order = ORDERS.get(options.order) or LearnedOrder(self._network(options.order))

    def screen(self, outlines: Outlines) -> Screen | None:
        """None if the simulator is to do without."""
        if self._is_off or not can_learn():
            return None
        from asap.learning.pictures import Painter

        painter, network = Painter(outlines), self._network("rap")
        return lambda ways: np.nan_to_num(network.chances(np.array([painter.pictures(way) for way in ways])))

    def _network(self, name: str) -> Any:
        return self._own[name] if name in self._own else _built(load_weights(shipped(name)))


class LearnedOrder:
    """What depends only on the product and its pose is worked out once."""

    def __init__(self, network: Any) -> None:
        self._network = network
        self._seen: tuple[Scene, Shapes] | None = None
        self._rankers: dict[bytes, Callable[[Array], Array]] = {}

    def __call__(self, scene: Scene, parts: list[int], seed: int, up: Array) -> Array:
        from asap.learning.shapes import PosedShapes, shapes_of

        if self._seen is None or self._seen[0] is not scene:
            self._seen, self._rankers = (scene, shapes_of(scene)), {}
        key = (up.round(3) + 0.0).tobytes()
        if key not in self._rankers:
            self._rankers[key] = self._network.ranker(PosedShapes(self._seen[1], up))
        return -np.nan_to_num(self._rankers[key](np.isin(np.arange(len(scene.solids)), parts)), posinf=0, neginf=0)


def _built(weights: Weights) -> Any:
    from asap.learning.networks import restored

    return restored(weights)
