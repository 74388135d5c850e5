"""`match`: finds single gestures by matching templates against the running stream."""
