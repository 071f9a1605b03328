"""Judge policies by their yield, less a price for their water and for each watering."""

import numpy as np

from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.scheduling.policy.ensemble import STATED, Ensemble, Outcomes

_WATER_PRICE, _SAVING_PRICE = 2e-5, 1.4e-4
"""The share of the yield that a millimetre must add: with a quota, and with none."""
_EVENT_PRICE = 1.5e-3
"""The share of the yield that an irrigation must add to be worth the farmer's work."""
_STATED_WEIGHT = 0.02
"""The weight of the stated planting under a quota. Its shallow roots make its yield the most
sensitive to timing, so at an equal weight it would decide alone. With no quota it counts in full,
because guarding against shallow roots then costs only water."""


class Merit:
    """The value of policies, for a field with or without a quota."""

    def __init__(self, ensemble: Ensemble, has_quota: bool) -> None:
        self._price = _WATER_PRICE if has_quota else _SAVING_PRICE
        # Stressing a crop on purpose is too uncertain a gain where water is plentiful.
        self._most_yield = np.inf if has_quota else 1.0
        self._likelihoods = ensemble.likelihoods
        weights = ensemble.likelihoods.copy()
        weights[STATED] *= _STATED_WEIGHT if has_quota else 1
        self._weights = weights / weights.sum()

    def mean(self, outcomes: Outcomes) -> Floats:
        """Return each policy's merit, as a share of a full yield."""
        return np.asarray(self._weights @ self._by_variant(outcomes))

    def most_prefer(self, outcomes: Outcomes, policy: int, other: int) -> bool:
        """Return whether one policy is better than another in most of the variants."""
        merits = self._by_variant(outcomes)
        return bool(self._weights @ (merits[:, policy] > merits[:, other]) > 0.5)

    def yields(self, outcomes: Outcomes) -> Floats:
        """Return the expected yield by year and policy, from outcomes that are in full.

        A quota does not change the weights here, so that all plans of a field can be compared.
        """
        return np.asarray(np.average(outcomes.yields.clip(max=1), 0, self._likelihoods))

    def likely_range(self, outcomes: Outcomes, policy: int) -> tuple[float, float]:
        """Return the range of the middle eight yields in ten. It always holds the expected one."""
        yields = np.minimum(outcomes.yields[:, :, policy], 1)
        weights = np.broadcast_to(self._likelihoods[:, None], yields.shape)
        low, high = np.quantile(yields, [0.1, 0.9], weights=weights, method="inverted_cdf")
        mean = self.yields(outcomes)[:, policy].mean()
        return float(min(low, mean)), float(max(high, mean))

    def _by_variant(self, outcomes: Outcomes) -> Floats:
        cost = self._price * outcomes.water_mm + _EVENT_PRICE * outcomes.events
        return np.asarray(np.minimum(outcomes.mean_yields, self._most_yield) - cost)
