-- The view `patterns` at any saved iteration of any run.
CREATE MACRO patterns_at(run, iteration) AS TABLE
WITH written AS (
    SELECT
        pattern_id,
        string_agg(bare || mark, ' ' ORDER BY step) AS pattern,
        flatten(list(slots ORDER BY step)) AS slots
    FROM squish_steps_at(run, iteration)
    GROUP BY pattern_id
),
used AS (
    SELECT pattern_id, sum(usage)::BIGINT AS usage, sum(gaps)::BIGINT AS gaps
    FROM squish_variants_at(run, iteration)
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
