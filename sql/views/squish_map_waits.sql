-- A row for each arrival in the map in focus: at an event that is no detour, or at a sequence's end.
-- Out: sequence, visit, source, target (the arrival's own stage), slot (null at the first event of
-- a visit, which comes by a link or a jump), and the seconds since the arrival before.
WITH numbered AS (
    SELECT
        *,
        count(stage_id) OVER (PARTITION BY walk ORDER BY pos) + (stage_id IS NULL)::INTEGER AS arrival
    FROM squish_map_walks
    WHERE run_id = (SELECT run_id FROM squish_map_focus)
),
arrivals AS (
    SELECT walk, arrival, stage_id, visit, slot FROM numbered WHERE stage_id IS NOT NULL
    UNION ALL
    SELECT walk, count(stage_id) + 1, NULL, NULL, NULL FROM numbered GROUP BY walk
),
linked AS (
    SELECT
        walk, arrival, visit,
        lag(stage_id) OVER in_walk AS source,
        stage_id AS target,
        CASE WHEN visit = lag(visit) OVER in_walk THEN slot END AS slot
    FROM arrivals
    WINDOW in_walk AS (PARTITION BY walk ORDER BY arrival)
),
gaps AS (
    SELECT
        sequence, walk, pos,
        epoch_us(event_time) - lag(epoch_us(event_time)) OVER in_sequence AS microseconds
    FROM squish_map_events
    WHERE event_time IS NOT NULL
    WINDOW in_sequence AS (PARTITION BY sequence ORDER BY pos)
),
waited AS (
    SELECT sequence, arrival, coalesce(sum(microseconds), 0)::BIGINT AS microseconds
    FROM gaps
    JOIN numbered USING (walk, pos)
    GROUP BY sequence, arrival
),
walked AS (
    SELECT sequence, walk, sequence IN (SELECT sequence FROM waited) AS is_timed
    FROM squish_map_sequences
    WHERE run_id = (SELECT run_id FROM squish_map_focus)
)
SELECT
    sequence, visit, source, target, slot,
    coalesce(microseconds, CASE WHEN is_timed AND target IS NULL THEN 0 END) / 1000000 AS seconds
FROM walked
JOIN linked USING (walk)
LEFT JOIN waited USING (sequence, arrival)
