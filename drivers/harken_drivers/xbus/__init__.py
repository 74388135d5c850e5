"""Xsens: an Xbus Master with its units, or a stand-alone MT or MTi, over a serial line."""
