-- What a diagram says of each slot of the flows in focus: those of $pattern, or all if it is null.
-- Out: pattern_id, its usage, step, branch, step_mark, the occurrences that have the step and their
-- mean rounds; then slot, mark, events with the uses of each, the occurrences that have the slot,
-- repeats and median_seconds.
WITH letters AS (
    SELECT pattern_id, slot, step, event, usage
    FROM squish_letters_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
    JOIN squish_symbols USING (symbol)
),
slots AS (
    SELECT pattern_id, slot, step, list(usage ORDER BY usage DESC, event) AS uses
    FROM letters
    GROUP BY ALL
),
covered AS (
    SELECT pattern_id, sequence, start_pos, unnest(slots) AS slot, unnest(rounds) AS pass
    FROM squish_cover
    WHERE $pattern IS NULL OR pattern_id = $pattern
),
passes AS (
    SELECT pattern_id, step, max(pass) AS rounds
    FROM covered
    JOIN slots USING (pattern_id, slot)
    GROUP BY pattern_id, step, sequence, start_pos
),
steps AS (
    SELECT pattern_id, step, count(*) AS users, avg(rounds) AS rounds FROM passes GROUP BY ALL
),
used AS (
    SELECT pattern_id, count(*) AS usage FROM squish_cover GROUP BY pattern_id
)
SELECT
    pattern_id, usage, step, branch, step_mark, coalesce(users, 0), rounds,
    slot, mark, events, uses, round(share * usage)::BIGINT, repeats, median_seconds
FROM pattern_slots
JOIN slots USING (pattern_id, slot, step)
JOIN used USING (pattern_id)
LEFT JOIN steps USING (pattern_id, step)
LEFT JOIN pattern_steps USING (pattern_id, slot)
WHERE $pattern IS NULL OR pattern_id = $pattern
ORDER BY pattern_id, slot
