"""A survey's SEG-Y, Seismic Unix or SEG-2 files, as an `Inverter` takes them.

It needs segyio, and for SEG-2 ObsPy.
"""

from ._survey import Recording, read_survey

__all__ = ["Recording", "read_survey"]

# Pickles then refer to public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
