"""Learning while running: discoveries, takes, and the jobs that record and train."""
