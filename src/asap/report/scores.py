"""An objective's scores in words."""

from __future__ import annotations

from collections.abc import Mapping

from asap.model.plan import Rating

_COUNTS = {"operator_steps": "operator step", "turn_overs": "turn-over", "holds": "hold", "graspability": "free grasp"}


def score_words(scores: Mapping[str, float]) -> str:
    """Help that is not needed goes without saying."""
    shown = {name: value for name, value in scores.items() if value or name not in _COUNTS or name == "graspability"}
    return ", ".join(_words(name, value) for name, value in shown.items())


def rating_words(rating: Rating) -> str:
    return f"{score_words(rating.scores)} ({'the best there is' if rating.proven else 'the best found'})"


def _words(name: str, value: float) -> str:
    if name in _COUNTS:
        return f"{value:g} {_COUNTS[name]}{'s' * (value != 1)}"
    return f"{value:.1f} s" if name == "seconds" else f"{name} {value:.3g}"
