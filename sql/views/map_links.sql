-- A row for each link or jump that a sequence takes through the map in focus.
WITH counted AS (
    SELECT
        source,
        target,
        count(DISTINCT sequence) AS sequences,
        count(*) AS uses,
        median(seconds) AS median_seconds,
        quantile_cont(seconds, 0.9) AS p90_seconds,
        fsum(seconds) AS total_seconds,
        fsum(detour_seconds) AS work
    FROM squish_map_waits
    WHERE slot IS NULL
    GROUP BY source, target
),
links AS (FROM squish_map_links WHERE run_id = (SELECT run_id FROM squish_map_focus))
SELECT
    c.source, c.target, l.run_id IS NOT NULL AS drawn,
    sequences, uses, median_seconds, p90_seconds, total_seconds,
    CASE WHEN (SELECT count(event_end) > 0 FROM squish_events) THEN work END AS total_work_seconds
FROM counted AS c
LEFT JOIN links AS l
    ON l.source IS NOT DISTINCT FROM c.source AND l.target IS NOT DISTINCT FROM c.target
ORDER BY c.source NULLS FIRST, uses DESC, c.target NULLS LAST
