-- The best patterns of the run in focus that fit in $bytes, each with its $variants most used
-- variants and its steps. The first pattern is always there.
-- Out: one JSON object a row.
WITH variants AS (
    SELECT *, row_number() OVER (PARTITION BY pattern_id ORDER BY usage DESC, events) AS place
    FROM code_table
    WHERE pattern_id IS NOT NULL
),
letters AS (
    SELECT pattern_id, place, usage, unnest(events) AS event, generate_subscripts(events, 1) AS slot
    FROM variants
),
choices AS (  -- a variant is told by its events in the slots that have a choice
    SELECT * FROM letters QUALIFY count(DISTINCT event) OVER (PARTITION BY pattern_id, slot) > 1
),
told AS (
    SELECT pattern_id, place, usage, list(event ORDER BY slot) AS events FROM choices GROUP BY ALL
),
listed AS (
    SELECT
        pattern_id,
        count(*) AS variants,
        list({'usage': usage, 'events': events} ORDER BY place) FILTER (place <= $variants) AS top
    FROM told
    GROUP BY pattern_id
),
stepped AS (
    SELECT
        pattern_id,
        list([median_gaps, p90_gaps, round(median_seconds, 3), round(p90_seconds, 3)] ORDER BY slot)
            AS steps
    FROM pattern_steps
    GROUP BY pattern_id
),
written AS (
    SELECT
        pattern_id,
        json_object(
            'id', pattern_id, 'slots', slots, 'length', length, 'usage', usage,
            'sequences', sequences, 'gaps', gaps, 'gain', round(gain_bits, 1),
            'variants', coalesce(variants, 1), 'top', top, 'steps', steps
        ) AS json
    FROM patterns
    JOIN stepped USING (pattern_id)
    LEFT JOIN listed USING (pattern_id)
)
SELECT json
FROM written
-- In a page, each of <>&' takes six bytes.
QUALIFY pattern_id = 1
    OR sum(strlen(regexp_replace(json, '[<>&'']', 'escape', 'g'))) OVER (ORDER BY pattern_id) <= $bytes
ORDER BY pattern_id
