-- A row for each arrival in the map in focus: at an event that is no detour, or at a sequence's end.
-- Out: sequence, visit, source, target (the arrival's own stage), slot (null at the first event of
-- a visit, which comes by a link or a jump), the seconds since the arrival before, and of those the
-- detour_seconds in which a detour lasts. The event's own_seconds follow them, less what earlier
-- events overlap. It `starts` and `ends` at these microseconds.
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
mined AS (FROM squish_map_sequences WHERE run_id = (SELECT run_id FROM squish_map_focus)),
spans AS (
    SELECT
        sequence,
        row_number() OVER in_sequence AS pos,
        epoch_us(event_time) AS starts,
        epoch_us(coalesce(event_end, event_time)) AS ends,
        coalesce(max(epoch_us(coalesce(event_end, event_time))) OVER in_sequence, starts) AS reached
    FROM squish_events AS e
    WHERE event_time IS NOT NULL AND batch <= (SELECT f.batch FROM squish_map_focus AS f)
    WINDOW in_sequence AS (
        PARTITION BY sequence ORDER BY e.pos ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
parts AS (
    SELECT
        sequence, arrival, starts, ends, stage_id IS NULL AS is_detour,
        greatest(starts - reached, 0) AS wait,
        greatest(ends - greatest(starts, reached), 0) AS work
    FROM spans
    JOIN mined USING (sequence)
    JOIN numbered USING (walk, pos)
),
waited AS (
    SELECT
        sequence, arrival,
        sum(wait)::BIGINT AS wait,
        sum(CASE WHEN is_detour THEN work ELSE 0 END)::BIGINT AS detours,
        sum(CASE WHEN is_detour THEN 0 ELSE work END)::BIGINT AS own,
        max(CASE WHEN is_detour THEN NULL ELSE starts END) AS starts,
        max(CASE WHEN is_detour THEN NULL ELSE ends END) AS ends
    FROM parts
    GROUP BY sequence, arrival
),
walked AS (
    SELECT sequence, walk, CASE WHEN sequence IN (SELECT sequence FROM waited) THEN 0 END AS zero
    FROM mined
)
SELECT
    sequence, visit, source, target, slot,
    coalesce(wait + detours, zero) / 1000000 AS seconds,
    coalesce(detours, zero) / 1000000 AS detour_seconds,
    own / 1000000 AS own_seconds,
    starts, ends
FROM walked
JOIN linked USING (walk)
LEFT JOIN waited USING (sequence, arrival)
