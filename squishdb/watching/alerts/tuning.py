"""The tuned numbers of `watch`."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Tuning:
    # Days
    usual_days: int = 56
    """What is usual is learned from so many days before an incident."""
    fewest_days: int = 7
    """And from no fewer."""
    longest_days: int = 28
    """What has lasted so long is usual."""
    recent_days: int = 3
    """How far back each run looks for sequences, since events come late."""
    first_days: int = 7
    """The same for the first run, and for new events."""
    late: float = 0.25
    """The last day counts if at most this share of a day's events come later than its last."""
    few_late: int = 30
    """Or if it is over, and at most so many do."""
    nearly_always: float = 0.75
    """Learned hours that fill more of the week are taken for all of it."""

    # Shares, waits and the volume
    spans: tuple[int, ...] = (1, 3, 7, 14, 28)
    """The last so many days are each compared with those before."""
    nights: int = 1000
    """Chance should raise an alert of one kind once in so many nights."""
    stop_nights: int = 100
    """At most once in so many for an event that stops altogether. Few events can come so close."""
    level_days: int = 14
    """Such a one is expected as often as in so many days before."""
    steady: float = 3.0
    """And only if neither it nor the active sequences swing by more than this times chance."""
    factor: float = 3.0
    """By which a share or the volume must be off. It is back within the root of this."""
    wait_factor: float = 2.0
    """The same for a wait."""
    back: float = 12.0
    """The deviance, over its usual size, by which the last days must differ from an incident."""
    recurring: float = 0.25
    """Incidents that took a larger share of the days are part of what is usual."""
    grown_up: float = 3.0
    """The log must be so many times as old as a wait, or as the sequences at a rising step."""
    weekday_prior: int = 10
    """The events that it takes for a weekday to be half its own."""
    fewest_seen: int = 5
    """Of an event that has become common, or of waits that have grown."""
    peak: float = 1.5
    """A high volume must be so many times that of the busiest usual day."""
    enough_waits: tuple[int, int] = (10, 50)
    """So many on two days or more, or else so many on one: a backlog is cleared in a day."""
    trifle: float = 0.01
    """Waits under this share of a sequence's median time are all alike."""
    kinds: int = 2000
    """The commonest kinds of event are watched for their shares and waits."""

    # New events
    fewest_events: int = 200
    """Before so many, nothing is new."""

    # Silence
    silent_days: float = 0.75
    """A feed is dead if it has missed so many mean days' worth of busy hours."""
    silent_tail: float = 4.5
    """And if its longest pauses, going on as they thin out, would be `e` to this times rarer."""
    shortest_silence: int = 20
    """In hours."""
    young_silence: int = 96
    """The same in a log that rests and has not yet shown a week."""
    evening: int = 18
    """Before this hour, nothing of the day itself is expected: exports lag."""

    # Sequences
    stall_quantile: float = 0.995
    stall_factor: float = 2.0
    """A sequence has stalled after so many times that quantile of the waits after its event."""
    shortest_stall: float = 3600
    """In seconds."""
    fewest_waits: int = 50
    stopping: float = 0.02
    """At an event where a larger share of its sequences stop for good, none has stalled."""
    learned_events: int = 300_000
    """Of the sequences that are not recent, `anomalies` gets so many events."""
    judged_events: int = 1_500_000
    """And of those that are."""

    # Grouping
    most_new: int = 4
    """Of one kind in one night, or on events in a week. The rest share one alert."""
    few: int = 3
    """More sequences with one finding share an alert."""
    singles: int = 3
    """So many alerts on single sequences. After them, such ones share an alert."""
    singles_days: int = 180
    """For so long."""
    surge: int = 10
    """An old group does not take in so many sequences, if that is so many times its pace."""
    examples: int = 20
    """The sequences that are kept with an alert on an event."""


TUNED = Tuning()
