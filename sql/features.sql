-- How often each sequence that the run in focus saw uses each of its model's first $top patterns.
-- Out: sequence_id, and the lists `patterns` and `counts`, which are null if it uses none.
WITH variants AS (
    SELECT v.variant_id, min(c.pattern_id) AS pattern_id
    FROM squish_variants_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    ) AS v
    JOIN squish_codes AS c USING (events)
    GROUP BY v.variant_id
),
counted AS (
    SELECT sequence, v.pattern_id, count(*) AS usage
    FROM squish_cover
    JOIN variants AS v USING (variant_id)
    WHERE v.pattern_id <= $top
    GROUP BY ALL
),
listed AS (
    SELECT sequence, list(pattern_id) AS patterns, list(usage) AS counts FROM counted GROUP BY ALL
)
SELECT sequence_id, patterns, counts
FROM squish_sequences
LEFT JOIN listed USING (sequence)
WHERE sequence IN (SELECT sequence FROM squish_events WHERE batch <= (SELECT batch FROM squish_focus))
ORDER BY sequence
