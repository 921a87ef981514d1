"""Numbers that no other test in the run uses.

They lie in +3130 to +3139, +3161, +318009, +31881, +31851, +4410 to +4419 and +1800; keep fixed
numbers out of those.
"""

import itertools

_counter = itertools.count(1)
_private = itertools.count(1)
_FORMS = {
    "geographic": "+313{:04}1234",
    "mobile": "+3161{:04}123",
    "information": "+318009{:04}12",
    "business": "+31881{:04}12",
    "location-independent": "+31851{:04}12",
    "private": "+1800{:03}1234",
    "uk": "+441{:05}1234",
}


def fresh_number(kind="geographic"):
    """For `geographic`, `uk` and `private`, the block of 10,000 around it is the caller's too."""
    return _FORMS[kind].format(next(_private if kind == "private" else _counter))
