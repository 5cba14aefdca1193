-- A row for each event.
SELECT s.sequence_id, e.pos, y.event, e.event_time, e.event_end
FROM squish_events AS e
JOIN squish_sequences AS s USING (sequence)
JOIN squish_symbols AS y USING (symbol)
