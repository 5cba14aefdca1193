-- The events as they were after a batch. A run's positions refer to those after its own.
-- Out: sequence, pos, symbol, event_time, and pos_now, which is the `pos` of squish_events.
CREATE MACRO squish_events_at(last_batch) AS TABLE
SELECT sequence, pos, symbol, event_time, pos AS pos_now
FROM squish_events AS e
ANTI JOIN (SELECT l.sequence FROM squish_late AS l WHERE l.batch > last_batch) USING (sequence)
WHERE e.batch <= last_batch
UNION ALL
FROM squish_moved_since(last_batch)
