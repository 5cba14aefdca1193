-- In: `selected` sequences. Out: the last time in the data, and how many of them look unfinished
-- then: their last event is mostly followed by another, and there has not been time for that.
WITH timed AS (
    SELECT
        sequence, symbol, event_time,
        lead(event_time) OVER (PARTITION BY sequence ORDER BY pos) - event_time AS wait
    FROM squish_map_events
    WHERE event_time IS NOT NULL
),
usual AS (
    SELECT symbol, count(wait) / count(*) AS followed, quantile_cont(epoch(wait), 0.9) AS seconds
    FROM timed
    GROUP BY symbol
),
ending AS (SELECT max(event_time) AS last_time FROM timed)
SELECT
    (FROM ending),
    count(*) FILTER (followed >= 0.5 AND epoch((FROM ending) - event_time) <= seconds)
FROM timed
JOIN usual USING (symbol)
SEMI JOIN selected USING (sequence)
WHERE wait IS NULL
