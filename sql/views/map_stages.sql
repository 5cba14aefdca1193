-- A row for each stage of the map in focus. A visit lasts from its first start to its latest end.
-- The totals leave out what earlier events overlap.
WITH visits AS (
    SELECT
        target AS stage_id,
        sequence,
        (max(ends) - min(starts)) / 1000000 AS lasts,
        sum(own_seconds + CASE WHEN slot IS NULL THEN 0 ELSE seconds END) AS once,
        sum(own_seconds + CASE WHEN slot IS NULL THEN 0 ELSE detour_seconds END) AS work
    FROM squish_map_waits
    WHERE target IS NOT NULL
    GROUP BY sequence, visit, target
),
counted AS (
    SELECT
        stage_id,
        count(DISTINCT sequence) AS sequences,
        count(*) AS visits,
        median(lasts) AS median_seconds,
        fsum(once) AS total_seconds,
        fsum(work) AS work
    FROM visits
    GROUP BY stage_id
)
SELECT
    stage_id, stage, events_written,
    coalesce(sequences, 0) AS sequences,
    coalesce(visits, 0) AS visits,
    median_seconds, total_seconds,
    CASE WHEN (SELECT count(event_end) > 0 FROM squish_events) THEN work END AS total_work_seconds
FROM squish_map_stages
LEFT JOIN counted USING (stage_id)
WHERE run_id = (SELECT run_id FROM squish_map_focus)
ORDER BY stage_id
