"""What each of `Thresholds` means, and its default, for `--help` and the API's description.

They are not beside that class because `--help` must not wait for the models to be imported.
"""

MEANINGS = {
    "valid_hours": "A valid day is worn for this long; 10.",
    "mvpa_mg": "The least ENMO of moderate to vigorous activity; 100.",
    "nonwear_min": "Stillness on two axes for this long is not worn; 60. A multiple of 15.",
    "nonwear_sd_mg": "A still axis has a standard deviation under this; 13.",
    "nonwear_range_mg": "A still axis has a range under this; 50.",
    "sleeper_still_min": "Shorter stillness amid a night's rest is worn; 150. 0 turns this off.",
    "rest_min": "Rest is more than this with no change of posture; 5.",
    "rest_angle_deg": "A change of posture turns the arm by more than this; 5.",
    "night_quiet_deg": "An arm that usually turns less in 5 s is quiet; 0.13.",
    "night_block_min": "A night is made of quiet blocks longer than this; 30.",
    "night_gap_min": "The blocks of one night are less than this apart; 60.",
}
