-- The view `patterns` at any saved iteration of any run.
CREATE MACRO patterns_at(run, iteration) AS TABLE
WITH variants AS (
    SELECT * FROM squish_variants_at(run, iteration)
),
letters AS (
    SELECT pattern_id, usage, unnest(events) AS event, generate_subscripts(events, 1) AS slot
    FROM variants
),
choices AS (
    SELECT pattern_id, slot, event, sum(usage) AS usage FROM letters GROUP BY ALL
),
slots AS (
    SELECT
        pattern_id,
        slot,
        list(event ORDER BY usage DESC, event) AS events,
        string_agg(squish_label(event), '|' ORDER BY usage DESC, event) AS labels
    FROM choices
    GROUP BY pattern_id, slot
),
written AS (
    SELECT
        pattern_id,
        string_agg(
            CASE WHEN len(events) > 1 THEN '[' || labels || ']' ELSE labels END, ' ' ORDER BY slot
        ) AS pattern,
        list(events ORDER BY slot) AS slots
    FROM slots
    GROUP BY pattern_id
),
used AS (
    SELECT pattern_id, sum(usage)::BIGINT AS usage, sum(gaps)::BIGINT AS gaps
    FROM variants
    GROUP BY pattern_id
),
spread AS (
    SELECT pattern_id, count(DISTINCT sequence) AS sequences
    FROM squish_windows_at(run, iteration)
    GROUP BY pattern_id
)
SELECT pattern_id, pattern, slots, len(slots) AS length, usage, sequences, gaps, gain_bits
FROM squish_patterns AS p
JOIN written USING (pattern_id)
JOIN used USING (pattern_id)
JOIN spread USING (pattern_id)
WHERE p.run_id = run AND p.iteration = iteration
ORDER BY pattern_id
