"""Pickles of a `StreamMeasurement` from 0.2 look for its outcomes' class here."""

from .._traces.processing import Outcome

__all__ = ["Outcome"]
