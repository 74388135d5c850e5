"""Sets: finds where a movement repeats, counts its repetitions, and names the whole once."""
