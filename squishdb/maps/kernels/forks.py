"""What a map hides: events inside a stage that decide the way out, and loops around an outcome."""

from squishdb.jit.compiler import kernel
from squishdb.maps.kernels.tables import NEW_VISIT, NONE, Walker

_APART, _SIDE = 0.5, 0.03
"""An event decides the way out if the visits with it and those without differ in that by the first
share, and each are as many as the second share of the sequences."""
_NEARLY = 0.7
"""From this share of either limit on, it counts in part, since the search sees only a sample."""
_SURE, _FEW = 0.75, 0.01
"""Its lack decides an outcome if it raises that outcome's share by the first, even in so few."""


@kernel
def leads_back(w: Walker, source: int, target: int) -> bool:
    """From an outcome, or a stage that mostly comes after one, to a stage that mostly does not.
    Any loop around a first outcome has such a way."""
    left, entered = w.nodes[source], w.nodes[target]
    is_after = (left.outcomes > 0) | (2 * left.late > left.visits)
    return bool(is_after & (target > 0) & (2 * entered.late <= entered.visits))


@kernel
def _reached(share: float) -> float:
    return min(1.0, max(0.0, (share - _NEARLY) / (1 - _NEARLY)))


@kernel
def count_forks(w: Walker) -> float:
    """Of each stage its plainest, and each link that `leads_back`. `outcome_forks` counts the links
    to an outcome that seem to come after an event, but are taken by the visits that lack it."""
    target = stage = visit = 0
    for row in range(len(w.weights)):
        stage = 0
        for place in range(w.starts[row + 1] - 1, w.starts[row] - 1, -1):
            if w.letter_at[place] != NONE:
                part = w.parts[w.letter_at[place]]
                if w.between_at[place] == NEW_VISIT:
                    target, stage, visit = stage, part.stage, visit + 1
                if w.parts[part.first_alike].last_visit != visit:
                    w.parts[part.first_alike].last_visit = visit
                    w.ways_with[part.first_alike, target] += w.weights[row]
    forks = w.figures.outcome_forks = 0.0
    for number in range(len(w.letters)):
        stage, having, apart = w.parts[number].stage, 0.0, 0.0
        for target in range(len(w.nodes)):
            having += w.ways_with[number, target]
        lacking = w.nodes[stage].visits - having
        side = _reached(min(having, lacking) / (_SIDE * w.figures.sequences))
        for target in range(len(w.nodes) * (min(having, lacking) >= _FEW * w.figures.sequences)):
            own = w.ways_with[number, target]
            raised = (w.uses[stage, target] - own) / lacking - own / having
            apart += abs(raised) / 2
            is_drawn = w.linked[stage, target] & (w.nodes[target].outcomes > 0)
            w.figures.outcome_forks += is_drawn & (raised > _SURE)
        w.nodes[stage].fork = max(w.nodes[stage].fork, side * _reached(apart / _APART))
    for stage in range(len(w.nodes)):
        forks += w.nodes[stage].fork
        for target in range(len(w.nodes)):
            forks += w.linked[stage, target] & leads_back(w, stage, target)
    return forks
