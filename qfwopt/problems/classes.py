"""Turning the labels of two classes into signs."""

from __future__ import annotations

from typing import Any

import numpy as np


def two_classes(y: Any, samples: int, name: str = "y") -> tuple[np.ndarray, list[Any]]:
    """Return −1 or +1 for each label, and the two classes in rising order: +1 is the second."""
    labels = np.asarray(y)
    if labels.shape != (samples,):
        raise ValueError(
            f"y must hold one label for each of {samples} rows, got shape {labels.shape}"
        )
    try:
        classes, places = np.unique(labels, return_inverse=True)
        missing = any(label is None or label != label for label in classes.tolist())
    except TypeError:
        raise TypeError("the labels must be all numbers or all text, with none missing") from None
    if missing:
        raise ValueError("the labels hold NaN or None: give every row a class")
    if len(classes) != 2:
        shown = ", ".join(repr(label)[:30] for label in classes[:5].tolist())
        raise ValueError(
            f"the labels in {name} must be of exactly two classes, got {len(classes):,}: "
            f"{shown}{', …' if len(classes) > 5 else ''}"
        )
    return 2.0 * places - 1, classes.tolist()


def accuracy(scores: np.ndarray, signs: np.ndarray) -> float:
    """Return the share of rows classed rightly. A score of 0 counts for the first class."""
    return float(np.mean((scores > 0) == (signs > 0)))
