"""The one form in which every search sees every constraint."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from oddshift.estimation.columns import Floats
from oddshift.estimation.sample import Sample


@dataclass(frozen=True)
class Limit:
    """A constraint as the searches see it, on the moments m = `mix` · `loadings` · (d, w or ξ) + `offset`.

    With a `radius`, ‖m‖ ≤ radius, and `reach` is the most that each |m_j| can then be. With a `span`,
    max m − min m ≤ span, and `reach` is the same. With neither, m ≤ 0.
    `unit` is the size of a violation that counts as large. d is summed over the arms, with the factors `by_arm`.
    Where those pick out one arm's rates in groups, `arm` is its position.
    With an `outcome`, the sums are of that outcome's one-step scores, measured from μ₀.
    """

    loadings: Floats | sparse.csr_array
    mix: Floats
    unit: float
    offset: float = 0.0
    on: Literal["probability", "weight"] = "probability"
    radius: float | None = None
    reach: Floats | None = None
    by_arm: Floats | None = None
    span: float | None = None
    arm: int | None = None
    outcome: Sample | None = None

    def excess(self, moments: Floats) -> Floats:
        """How far outside the limit the moments (..., m) are, in units; at most zero inside."""
        if self.span is not None:
            return (np.ptp(moments, axis=-1) - self.span) / self.unit
        size = moments[..., 0] if self.radius is None else np.linalg.norm(moments, axis=-1) - self.radius
        return size / self.unit
