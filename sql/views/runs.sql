-- A row for each run, with the figures of its last iteration.
WITH latest AS (
    SELECT * FROM squish_iterations
    QUALIFY iteration = max(iteration) OVER (PARTITION BY run_id)
)
SELECT
    run_id,
    r.mode,
    r.search,
    CASE
        WHEN r.batch < (SELECT max(batch) FROM squish_sources) THEN 'stale' ELSE r.status
    END AS status,
    coalesce(l.iteration, 0) AS iterations,
    coalesce(l.seconds, 0) AS seconds,
    coalesce(l.patterns, 0) AS patterns,
    r.baseline_bits,
    coalesce(l.total_bits, r.baseline_bits) AS total_bits,
    coalesce(r.baseline_bits - l.total_bits, 0) AS gain_bits,
    r.max_gap,
    r.gap_limit,
    r.size
FROM squish_runs AS r
LEFT JOIN latest AS l USING (run_id)
ORDER BY run_id
