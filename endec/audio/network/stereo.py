"""Stereo to mono."""

import numpy as np

from endec.samples import Samples


class StereoFold:
    """Adds two channels, turning one over while they are in opposite phase and would cancel."""

    def __init__(self) -> None:
        self._sign = 1.0
        self._agreement = 0.0
        self._power = 0.0

    def __call__(self, left: Samples, right: Samples) -> Samples:
        self._agreement = 0.7 * self._agreement + 2 * float(left @ right)
        self._power = 0.7 * self._power + float(left @ left + right @ right)
        before = self._sign
        if self._sign * self._agreement < -0.5 * self._power:
            self._sign = -self._sign
        if before == self._sign:
            return np.asarray((left + self._sign * right) / 2, np.float32)
        glide = np.linspace(before, self._sign, len(left), dtype=np.float32)
        return np.asarray((left + glide * right) / 2, np.float32)
