"""Candidate Order (section 4.3)."""

from squishdb.jit.compiler import kernel
from squishdb.search.kernels.code_table import event_in
from squishdb.search.kernels.state import State


@kernel
def outranks(s: State, variant: int, other: int) -> bool:
    """Longer first, then more frequent, then dearer in the standard table, then by events."""
    v, o = s.units[variant], s.units[other]
    if v.length != o.length:
        return bool(v.length > o.length)
    if v.support != o.support:
        return bool(v.support > o.support)
    dearer, earlier = 0, False
    for slot in range(v.length - 1, -1, -1):
        mine, theirs = event_in(s, variant, slot), event_in(s, other, slot)
        dearer += s.event_bits[mine] - s.event_bits[theirs]
        if mine != theirs:
            earlier = mine < theirs
    return dearer > 0 if dearer != 0 else earlier
