"""Cluster mode: the same daemon on many machines, with NATS JetStream as its backend.

A stream's events are a function of its entries in the log of samples, and of nothing else: silence
and changes of model are entries too. So any worker can replay the log and get the same events.
"""
