-- The events up to a batch, of the sequences that have got a late event since. A merge never changes
-- the order of stored events, so counting them gives the positions that they had then.
-- Out: sequence, pos (as it was), symbol, event_time, and pos_now.
CREATE MACRO squish_moved_since(last_batch) AS TABLE
SELECT
    sequence,
    (row_number() OVER (PARTITION BY sequence ORDER BY e.pos))::INTEGER AS pos,
    symbol,
    event_time,
    e.pos AS pos_now
FROM squish_events AS e
WHERE e.batch <= last_batch
    AND sequence IN (SELECT l.sequence FROM squish_late AS l WHERE l.batch > last_batch)
