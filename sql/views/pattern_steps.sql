-- A row for each slot of each pattern of the run in focus that follows another: how many gaps and
-- seconds lie between it and the occurrence's event before.
-- The seconds are null on data without times.
WITH timed AS (
    SELECT sequence, pos, event_time FROM squish_run_events WHERE event_time IS NOT NULL
),
steps AS (
    SELECT
        s.pattern_id,
        s.slot,
        s.pos - s.previous - 1 AS gaps,
        (epoch_us(later.event_time) - epoch_us(earlier.event_time)) / 1000000 AS seconds
    FROM squish_steps AS s
    LEFT JOIN timed AS earlier ON earlier.sequence = s.sequence AND earlier.pos = s.previous
    LEFT JOIN timed AS later ON later.sequence = s.sequence AND later.pos = s.pos
    WHERE s.previous IS NOT NULL
)
SELECT
    pattern_id,
    slot,
    median(gaps) AS median_gaps,
    round(quantile_cont(gaps, 0.9::DOUBLE), 1) AS p90_gaps,
    median(seconds) AS median_seconds,
    round(quantile_cont(seconds, 0.9::DOUBLE), 6) AS p90_seconds
FROM steps
GROUP BY pattern_id, slot
ORDER BY pattern_id, slot
