"""The data folder: the database with its history of events, and the stored models."""
