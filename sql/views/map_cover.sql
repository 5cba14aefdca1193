-- A row for each event that the map in focus was mined on, with the visit that it is part of.
SELECT s.sequence_id, e.pos, y.event, w.stage_id, w.visit
FROM squish_map_events AS e
JOIN squish_sequences AS s ON s.sequence = e.sequence
JOIN squish_symbols AS y ON y.symbol = e.symbol
JOIN squish_map_walks AS w ON w.walk = e.walk AND w.pos = e.pos
WHERE w.run_id = (SELECT run_id FROM squish_map_focus)
