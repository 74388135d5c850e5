"""The thesis's features: ten of each of seven filters of each of a sensor's seven dimensions."""

from collections.abc import Sequence

import numpy as np
import scipy

from harken_models.kernels import kernel
from harken_models.signal.arrays import Floats, Samples
from harken_models.signal.channels import triads

_FILTERS, _FEATURES = 7, 10
_LOW_PASS_HZ = 4.0
_SMOOTHING = 20
_MOVING = 5
"""The samples in the moving average and variance, which the thesis does not state."""


class Features:
    """Describes segments. A channel that is not one of a sensor's three is one dimension."""

    def __init__(self, channels: Sequence[str], rate_hz: float) -> None:
        self._triads = np.array(list(triads(channels).values()), np.int64).reshape(-1, 3).T
        self._rate_hz = rate_hz
        self.count = (len(channels) + 4 * self._triads.shape[1]) * _FILTERS * _FEATURES

    def __call__(self, segment: Samples) -> Floats:
        """Return a segment's features."""
        axes = segment.T.astype(np.float64)
        x, y, z = axes[self._triads] ** 2
        raw = np.vstack([axes, np.sqrt(np.vstack([x + y, x + z, y + z, x + y + z]))])
        return np.concatenate([_describe(np.ascontiguousarray(s)) for s in self._filtered(raw)])

    def _filtered(self, raw: Floats) -> list[Floats]:
        if raw.shape[1] < 3:
            raw = np.pad(raw, ((0, 0), (0, 3 - raw.shape[1])), "edge")
        spectrum = np.fft.rfft(raw)
        spectrum[:, np.fft.rfftfreq(raw.shape[1], 1 / self._rate_hz) > _LOW_PASS_HZ] = 0
        average = scipy.ndimage.uniform_filter1d(raw, _MOVING)
        slope = np.diff(raw) * self._rate_hz
        return [
            raw,
            scipy.ndimage.uniform_filter1d(raw, _SMOOTHING),
            np.fft.irfft(spectrum, raw.shape[1]),
            average,
            np.maximum(scipy.ndimage.uniform_filter1d(raw**2, _MOVING) - average**2, 0),
            slope,
            np.diff(slope) * self._rate_hz,
        ]


@kernel
def _describe(signals: Floats) -> Floats:
    out = np.empty((len(signals), _FEATURES))
    count = signals.shape[1]
    for row in range(len(signals)):
        signal = signals[row]
        mean = signal.mean()
        second = third = fourth = zero_crossings = mean_crossings = 0.0
        for place in range(count):
            apart = signal[place] - mean
            second, third, fourth = second + apart**2, third + apart**3, fourth + apart**4
        for place in range(1, count):
            zero_crossings += (signal[place - 1] < 0) != (signal[place] < 0)
            mean_crossings += (signal[place - 1] < mean) != (signal[place] < mean)
        variance = second / count
        out[row, :6] = signal.max(), signal.min(), signal[0], signal[-1], mean, variance
        out[row, 6:8] = zero_crossings / count, mean_crossings / count
        out[row, 8:] = (
            third / count / (variance + 1e-20) ** 1.5,
            fourth / count / (variance + 1e-20) ** 2,
        )
    return out.ravel()
