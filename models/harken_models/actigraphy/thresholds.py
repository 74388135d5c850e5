"""The thresholds of the rules, and where they were published."""

import math
from dataclasses import asdict, dataclass

from harken_models.errors import ModelError

REFERENCES = {
    "calibration": "van Hees et al. 2014, J Appl Physiol 117:738, "
    "doi:10.1152/japplphysiol.00421.2014",
    "enmo": "van Hees et al. 2013, PLoS ONE 8:e61691, doi:10.1371/journal.pone.0061691",
    "wear": "van Hees et al. 2013, PLoS ONE 8:e61691, doi:10.1371/journal.pone.0061691",
    "rest": "van Hees et al. 2015, PLoS ONE 10:e0142533, doi:10.1371/journal.pone.0142533",
    "night": "van Hees et al. 2018, Sci Rep 8:12975, doi:10.1038/s41598-018-31266-z",
}


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """What decides intensity, wear and rest. The reference of the report explains each."""

    valid_hours: float = 10
    mvpa_mg: float = 100
    nonwear_min: float = 60
    nonwear_sd_mg: float = 13
    nonwear_range_mg: float = 50
    sleeper_still_min: float = 150
    rest_min: float = 5
    rest_angle_deg: float = 5
    night_quiet_deg: float = 0.13
    night_block_min: float = 30
    night_gap_min: float = 60

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not math.isfinite(value) or value < 0:
                raise ModelError(f"{name} must be 0 or more, not {value}")
        if self.valid_hours > 24:
            raise ModelError(f"valid_hours must be 24 or less, not {self.valid_hours:g}")
        if self.nonwear_min % 15 or not 15 <= self.nonwear_min <= 24 * 60:
            raise ModelError(f"nonwear_min must be 15, 30, 45 ... 1440, not {self.nonwear_min:g}")
