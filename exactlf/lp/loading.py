"""Replacing a HiGHS model whole, for searches whose matrix changes at every solve."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray


def load(
    model: highspy.Highs,
    costs: NDArray[Any],
    column_limits: tuple[NDArray[Any], NDArray[Any]],
    row_limits: tuple[NDArray[Any], NDArray[Any]],
    rows: tuple[NDArray[Any], NDArray[Any], NDArray[Any]],
) -> None:
    """The costs are minimised. `rows` holds where each row starts, and then all columns and values."""
    starts, columns, values = rows
    model.passModel(
        len(costs),
        len(starts),
        len(values),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        costs,
        *column_limits,
        *row_limits,
        starts.astype(np.int32),
        columns.astype(np.int32),
        values,
        np.zeros(len(costs), np.int32),
    )
