"""A trial on marine surveys whose data hold physics that the inverting solver lacks."""
