"""A result that says which noise model it ran under."""

from __future__ import annotations

import cirq
import numpy as np


class ResultDict(cirq.ResultDict):
    """It has the name of Cirq's own class, so its JSON is Cirq's own, and opens with no plugin.

    Attributes:
        model: The noise model, in one line.
    """

    model: str

    def __str__(self) -> str:
        return f"{super().__str__()}\nNoise: {self.model}."


def result_of(
    params: cirq.ParamResolver, records: dict[str, np.ndarray], model: str | None
) -> cirq.ResultDict:
    """An ideal run has no `model`, and gets Cirq's own result."""
    if model is None:
        return cirq.ResultDict(params=params, records=records)
    result = ResultDict(params=params, records=records)
    result.model = model
    return result
