"""Poses: shapes of the hand that are held, told from the muscles (EMG)."""
