"""Filling a state with a stored code table and cover, and reading them out again."""

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import Array
from squishdb.search.kernels.code_table import begin_variant, extend, set_pattern
from squishdb.search.kernels.cover import link
from squishdb.search.kernels.state import FREE, State
from squishdb.search.kernels.totals import fill_logs, recount, recount_singletons, total

STORED = record(length="i8", support="i8", pattern="i8", usage="i8", gaps="i8")
CAME, WENT = 1, 2


@entry
def fill(state: State, variants: Array, events: Array, owners: Array, places: Array) -> None:
    """Fill an empty state with STORED variants, and with occurrences of the variants `owners`."""
    s = by_reference(state)
    fill_logs(s)
    for symbol in range(len(s.support)):
        recount(s, symbol, s.support[symbol], 0)
    at = 0
    for i in range(len(variants)):
        stored, variant = variants[i], begin_variant(s)
        for letter in range(at, at + stored.length):
            extend(s, variant, events[letter])
        at += stored.length
        s.units[variant].support = stored.support
        set_pattern(s, variant, stored.pattern)
        recount(s, variant, stored.usage, stored.gaps)
        recount_singletons(s, variant, -stored.usage)
    at = 0
    for i in range(len(owners)):
        link(s, owners[i], places, at)
        at += s.units[owners[i]].length


@entry
def walk(state: State, firsts: Array, places: Array) -> None:
    """Write the places of the occurrences that start at `firsts`, end to end."""
    at = 0
    for i in range(len(firsts)):
        place = firsts[i]
        while place != 0:
            places[at] = place
            place = state.links[place].next
            at += 1


@entry
def note_changes(state: State, ids: Array, noted: Array, flags: Array) -> None:
    """Bring `noted` up to date, and flag the first place of each occurrence that differs.

    It has the owner of each covered place, but at a first place -1 less the variant's id in `ids`.
    """
    s = by_reference(state)
    for place in range(len(noted)):
        was, variant = noted[place], s.links[place].variant
        owner = s.owner[place] if variant else FREE
        now = -1 - ids[variant - s.rules.symbols] if variant and owner == place else owner
        if was != now:
            flags[owner] |= CAME
            flags[place if was < 0 else was] |= WENT
            noted[place] = now


@kernel
def _withdraw(s: State, pattern: int, sign: int) -> None:
    """Count a pattern's events as singletons in the totals or, with sign -1, undo that."""
    p, totals = s.patterns[pattern], s.totals
    totals.bits -= sign * p.bits
    totals.patterns -= sign
    totals.variants -= sign * p.variants
    variant = p.first
    for _ in range(p.variants):
        v = s.units[variant]
        recount_singletons(s, variant, sign * v.usage)
        totals.bits -= sign * v.bits
        totals.codes -= sign * v.usage
        totals.variant_usage -= sign * v.usage
        variant = v.next


@entry
def measure(state: State, patterns: Array, gains: Array) -> int:
    """Return the total, and write how much it would grow without each of `patterns`."""
    s = by_reference(state)
    now = total(s)
    for i in range(len(patterns)):
        _withdraw(s, patterns[i], 1)
        gains[i] = total(s) - now
        _withdraw(s, patterns[i], -1)
    return now
