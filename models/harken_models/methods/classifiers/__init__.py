"""Classifiers of features: trained by scikit-learn, then kept and run as plain arrays."""
