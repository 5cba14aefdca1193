-- The slots of the patterns that score the run in focus: its model's if it was applied.
-- Out, from the most used pattern: the pattern, its usage, the slot's step, its events (cut to $longest
-- characters, the most used first), the share of the pattern's occurrences that have it, and those
-- of its events that patterns cover at least $mostly of the time.
WITH codes AS MATERIALIZED (
    SELECT * FROM squish_codes
),
flow_letters AS MATERIALIZED (
    /* model_letters */
),
serial_letters AS (
    SELECT pattern_id, usage, unnest(events) AS event, generate_subscripts(events, 1) AS slot
    FROM codes
    WHERE pattern_id IS NOT NULL AND NOT EXISTS (FROM flow_letters)
),
usages AS (
    SELECT pattern_id, sum(usage) AS usage FROM codes GROUP BY pattern_id
),
letters AS (
    SELECT pattern_id, slot, slot AS step, event, sum(usage) AS used, 1 AS share
    FROM serial_letters
    GROUP BY pattern_id, slot, event
    UNION ALL
    SELECT
        pattern_id, slot, step, event, used,
        first(taken) OVER of_step / usage
            * first(entered) OVER of_slot / greatest(first(rounds) OVER of_step, 1)
    FROM flow_letters
    JOIN usages ON pattern_id = variant_id
    WINDOW
        of_step AS (PARTITION BY pattern_id, step ORDER BY letter),
        of_slot AS (PARTITION BY pattern_id, slot ORDER BY letter)
),
alone AS (
    SELECT events[1] AS event, usage FROM codes WHERE pattern_id IS NULL
),
judged AS (
    SELECT
        l.*,
        sum(used) OVER of_event >= $mostly * (sum(used) OVER of_event + coalesce(a.usage, 0))
            AS is_bound
    FROM letters AS l
    LEFT JOIN alone AS a USING (event)
    WINDOW of_event AS (PARTITION BY event)
)
SELECT
    pattern_id,
    usage::BIGINT,
    step,
    list(left(event, $longest) ORDER BY used DESC, event),
    max(share),
    coalesce(list(left(event, $longest)) FILTER (is_bound), [])
FROM judged
JOIN usages USING (pattern_id)
GROUP BY pattern_id, usage, step, slot
ORDER BY usage DESC, pattern_id, slot
