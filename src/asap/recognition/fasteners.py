"""Tell what kind of fastener one part is. Its shape decides, and its name confirms and adds to that."""

from __future__ import annotations

import math

from asap.model.fasteners import Fastener, FastenerKind, Stated
from asap.model.threads import THREADS, Thread
from asap.recognition.profiles import Axis
from asap.recognition.shapes import Turned

NOMINAL = 1.03  # a hole up to this many times a thread's nominal diameter is drawn as tapped

_USUAL_DRIVES = {"hexagon": "spanner", "pan": "cross"}  # for other heads, a hex socket
# A head's width over that of the cap head on the same thread.
_HEAD_WIDTHS = {"cap": (1, 1), "button": (1, 1.2), "pan": (1, 1.25), "countersunk": (1, 1.4), "hexagon": (0.95, 1.3)}
_THICKEST_PIN = 0.0127
_LARGEST_BORE = 0.04  # of a washer or a circlip that no name confirms


def by_shape(shape: Turned, named: Stated) -> Fastener | None:
    """What the part is, whatever surrounds it."""
    kind = _ring_kind(shape, named) if shape.bore else _solid_kind(shape, named)
    return None if kind is None else described(kind, shape, named)


def could_be_screw(shape: Turned) -> bool:
    """Whether it has the shank and the head of one."""
    if shape.bore or not shape.has_solid_shank or not shape.head_stations:
        return False
    is_slender = shape.length - shape.head_height >= 0.6 * shape.shank
    return is_slender and 1.3 <= shape.width / shape.shank <= 3.2 and 0.15 <= shape.head_height / shape.shank <= 1.7


def could_be_pin(shape: Turned) -> bool:
    is_plain = not shape.bore and shape.has_solid_shank and shape.is_round and not shape.head_stations
    return is_plain and shape.shank <= _THICKEST_PIN and shape.shank <= shape.length <= 12 * shape.shank


def described(kind: FastenerKind, shape: Turned, named: Stated) -> Fastener:
    """A part that is known to be of this kind, with its sizes."""
    if kind == "screw":
        thread = _screw_thread(shape, named.thread)
        drive = shape.drive or named.drive
        length = shape.length - shape.head_height * (shape.head != "countersunk")
        return fastener_on(
            shape.axis,
            kind,
            diameter=thread.diameter if thread else shape.shank,
            length=_catalogue_length(length, shape.profile.step),
            thread=thread,
            head=shape.head,
            flats=shape.flats if shape.head == "hexagon" else None,
            drive=drive or _USUAL_DRIVES.get(shape.head, "hex socket"),
            drive_is_assumed=drive is None,
        )
    if kind in ("pin", "rivet"):
        return fastener_on(shape.axis, kind, diameter=shape.shank, length=shape.length - shape.head_height)
    thread = _ring_thread(kind, shape, named.thread)
    is_hexagon = kind == "nut" and _is_hexagon(shape)
    return fastener_on(
        shape.axis,
        kind,
        diameter=thread.diameter if thread else shape.bore or shape.shank,
        length=shape.length,
        thread=thread,
        head="hexagon" if is_hexagon else named.head if kind == "nut" else None,
        flats=shape.flats if is_hexagon else None,
        drive="spanner" if is_hexagon else None,
    )


def fastener_on(
    axis: Axis,
    kind: FastenerKind,
    *,
    diameter: float,
    length: float,
    thread: Thread | None = None,
    head: str | None = None,
    flats: float | None = None,
    drive: str | None = None,
    drive_is_assumed: bool = False,
) -> Fastener:
    return Fastener(
        kind=kind,
        diameter=diameter,
        length=length,
        top=tuple(axis.origin.tolist()),
        axis=tuple(axis.direction.tolist()),
        thread=thread,
        head=head,
        flats=flats,
        drive=drive,
        drive_is_assumed=drive_is_assumed,
    )


def _solid_kind(shape: Turned, named: Stated) -> FastenerKind | None:
    if named.kind == "nut" and _is_hexagon(shape):  # a cap nut, or one drawn without its hole
        return "nut"
    if named.kind in ("pin", "rivet") and shape.is_round:
        return named.kind
    if _is_closed_rivet(shape):
        return "rivet"
    if could_be_screw(shape):
        is_screw = shape.drive or shape.is_threaded or named.kind == "screw" or named.thread or _is_cap_screw(shape)
        return "screw" if is_screw else None
    if not shape.has_solid_shank:
        return None
    if not shape.head_stations:
        has_socket = shape.drive in ("hex socket", "torx") or (shape.drive and shape.length < 6 * shape.shank)
        is_set_screw = has_socket and _screw_thread(shape, None) is not None
        return "screw" if is_set_screw or shape.is_threaded or named.head == "headless" else None
    return "screw" if named.kind == "screw" or shape.is_threaded else None


def _ring_kind(shape: Turned, named: Stated) -> FastenerKind | None:
    breadth, height = shape.width / shape.bore, shape.length / shape.bore
    is_small = shape.bore <= _LARGEST_BORE
    if named.kind in ("pin", "rivet") and height > 1:
        return named.kind
    if height < 0.4 and 1.1 < breadth < 4:
        if named.kind == "circlip" or (named.kind is None and is_small and 0.5 < shape.cover < 0.96 and height < 0.25):
            return "circlip"
        is_plain = shape.is_round and not shape.has_further_holes
        if named.kind == "washer" or (is_plain and is_small and breadth > 1.35 and height < 0.33):
            return "washer"
    if named.kind in ("nut", "insert", "washer") and breadth < 6 and height < 5:
        return named.kind
    if _is_hexagon(shape) and height < 2.2 and _nut_thread(shape) is not None:
        return "nut"
    return None


def _is_hexagon(shape: Turned) -> bool:
    return bool(shape.hexagonal.mean() > 0.35)


def _is_cap_screw(shape: Turned) -> bool:
    """Whether a plain head has the standard's very sizes, which a pin's hardly has by chance."""
    thread = _screw_thread(shape, None)
    if thread is None or abs(shape.width / thread.cap_head - 1) > 0.025:
        return False
    return abs(shape.head_height - thread.diameter) <= 0.05 * thread.diameter + shape.profile.step


def _is_closed_rivet(shape: Turned) -> bool:
    """Small, with a domed or sunk head, and another head at its far end."""
    widest, count = shape.profile.widest, len(shape.profile.widest)
    waist = float(widest[count // 3 : 2 * count // 3].min())
    is_waisted = shape.is_round and widest[-count // 4 :].max() > 1.3 * waist and shape.width < 5 * waist
    return is_waisted and waist <= 0.004 and shape.drive is None and widest[0] < 0.8 * widest.max()


def _screw_thread(shape: Turned, named: Thread | None) -> Thread | None:
    """The shank may be drawn at the thread's nominal size or at its core. Where both fit, the head tells which."""

    def misfit(thread: Thread) -> float:
        low, high = thread.cores
        nominal = abs(shape.shank / thread.diameter - 1)
        is_nominal = nominal < (0.11 if thread == named else 0.06 if shape.is_threaded else 0.035)
        if not is_nominal and (shape.is_threaded or not low <= shape.shank <= high):
            return math.inf
        least, most = _HEAD_WIDTHS.get(shape.head, (0, math.inf))
        width = shape.width / thread.cap_head
        head = max(least - width, width - most, 0)
        if not is_nominal and head > 0.06 and thread != named:
            return math.inf
        # Most products are metric, and most screws are drawn at their nominal size.
        doubt = nominal + 0.005 * (not thread.is_metric) if is_nominal else 0.04 if thread.is_metric else 0.15
        return doubt + head

    if named is not None and misfit(named) < math.inf:
        return named
    best = min(THREADS, key=misfit)
    return best if misfit(best) < math.inf else None


def _ring_thread(kind: FastenerKind, shape: Turned, named: Thread | None) -> Thread | None:
    if kind == "circlip":
        return None
    if kind == "washer":
        fitting = [thread for thread in (named, *THREADS) if thread and 0.99 < shape.bore / thread.diameter < 1.15]
        return next(iter(fitting), None)
    if named is not None and (not shape.bore or 0.7 < shape.bore / named.diameter < 1.15):
        return named
    by_bore = sorted(
        (t for t in THREADS if _taps(shape.bore, t)), key=lambda t: abs(shape.bore / t.diameter - 1) > 0.02
    )
    return (_nut_thread(shape) if _is_hexagon(shape) else None) or next(iter(by_bore), None)


def _nut_thread(shape: Turned) -> Thread | None:
    """That of the standard nut with these flats and this bore. A hexagon with a clearance bore is a spacer."""

    def misfit(thread: Thread) -> float:
        return min(abs(shape.flats / flats - 1) for flats in thread.flats)

    fitting = [thread for thread in THREADS if _taps(shape.bore, thread) and misfit(thread) < 0.04]
    return min(fitting, key=misfit, default=None)


def _taps(bore: float, thread: Thread) -> bool:
    return 0.98 * thread.cores[0] <= bore <= NOMINAL * thread.diameter


def _catalogue_length(length: float, doubt: float) -> float:
    """Lengths come in whole millimetres, and long ones in fives."""
    for step in (0.005, 0.002, 0.001):
        if abs(round(length / step) * step - length) <= 0.6 * doubt:
            return round(length / step) * step
    return length
