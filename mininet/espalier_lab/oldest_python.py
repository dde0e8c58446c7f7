"""Stops a Python that is too old with a sentence, before it meets syntax that it does not know."""

import sys

_OLDEST = (3, 8)

if sys.version_info[:2] < _OLDEST:
    sys.exit("error: Espalier's lab needs Python %d.%d or later, and this is %d.%d." % (_OLDEST + sys.version_info[:2]))
