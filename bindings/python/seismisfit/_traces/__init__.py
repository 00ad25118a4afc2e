"""Measuring recorded traces: pairing, placing on common times, rotation, windows and reports.

`seismisfit.obspy` and the command line both bring their traces here, as `Record`s.
"""
