-- A row for each stage of the map in focus. A visit lasts from its first event to its last.
WITH visits AS (
    SELECT
        target AS stage_id,
        sequence,
        sum(CASE WHEN slot IS NULL THEN 0 * seconds ELSE seconds END) AS seconds
    FROM squish_map_waits
    WHERE target IS NOT NULL
    GROUP BY sequence, visit, target
),
counted AS (
    SELECT
        stage_id,
        count(DISTINCT sequence) AS sequences,
        count(*) AS visits,
        median(seconds) AS median_seconds,
        fsum(seconds) AS total_seconds
    FROM visits
    GROUP BY stage_id
)
SELECT
    stage_id, stage, events_written,
    coalesce(sequences, 0) AS sequences,
    coalesce(visits, 0) AS visits,
    median_seconds, total_seconds
FROM squish_map_stages
LEFT JOIN counted USING (stage_id)
WHERE run_id = (SELECT run_id FROM squish_map_focus)
ORDER BY stage_id
