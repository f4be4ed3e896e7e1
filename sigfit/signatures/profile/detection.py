"""How large a signature must be to show in a sample. The posterior cannot say: it doubts a rare cause unseen."""

from typing import Any

import numpy as np
import pandas as pd

_ERRORS = 4.0  # Standard errors that a rare cause needs, to overcome the odds against it.
_MISFIT = 0.1  # The relative error of a channel in a real tumour.
_TRIED = 0.1  # The share at which the noise is taken.


def detection_limits(fit: Any, names: list[str]) -> pd.DataFrame:
    """Samples × these signatures: the share at which each would stand out from the sample's others. It may exceed 1."""
    signatures, loadings = fit.signatures.to_numpy().T, fit.loadings.to_numpy()
    places = fit.signatures.columns.get_indexer(names)
    tried, limits = signatures[places], np.full((len(loadings), len(names)), np.inf)
    for i in np.flatnonzero(loadings.any(axis=1)):
        total, called = loadings[i].sum(), np.flatnonzero(loadings[i])
        spectrum = (1 - _TRIED) * loadings[i] @ signatures / total + _TRIED * tried + 1e-9
        scales = (spectrum / total + (_MISFIT * spectrum) ** 2) ** -0.5
        # What is left of each after the called ones have explained what they can, in units of the noise.
        rivals = signatures[called].T * scales[:, :, None] * (called != places[:, None])[:, None]
        target = (tried * scales)[:, :, None]
        left = target - rivals @ (np.linalg.pinv(rivals) @ target)
        limits[i] = _ERRORS / np.maximum(np.linalg.norm(left, axis=(1, 2)), 1e-9)
    return pd.DataFrame(limits, fit.loadings.index, names)
