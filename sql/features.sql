-- How often each sequence that the run in focus saw uses each of its model's first $top patterns.
-- Out: sequence_id, and the lists `patterns` and `counts`, which are null if it uses none.
WITH own AS (
    SELECT *
    FROM squish_variants_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
),
run AS (
    SELECT mode, status FROM squish_runs SEMI JOIN squish_focus USING (run_id)
),
variants AS (
    SELECT v.variant_id, min(c.pattern_id) AS pattern_id
    FROM own AS v
    JOIN squish_codes AS c USING (events)
    WHERE (SELECT mode FROM run) <> 'flow'
    GROUP BY v.variant_id
    UNION ALL
    -- An applied flow's variant has its number in the model.
    SELECT variant_id, CASE WHEN status = 'applied' THEN variant_id ELSE pattern_id END
    FROM own, run
    WHERE mode = 'flow'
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
SEMI JOIN squish_run_sequences USING (sequence)
LEFT JOIN listed USING (sequence)
ORDER BY sequence
