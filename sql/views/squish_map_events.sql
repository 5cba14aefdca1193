-- The events that the map in focus was mined on, with the walk of their sequence.
SELECT e.sequence, e.pos, e.symbol, e.event_time, m.walk
FROM squish_events_at((SELECT f.batch FROM squish_map_focus AS f)) AS e
JOIN squish_map_sequences AS m ON m.sequence = e.sequence
WHERE m.run_id = (SELECT run_id FROM squish_map_focus)
