-- A row for each event, with the kept columns. store/attributes.py puts them in.
SELECT s.sequence_id, e.pos /* kept */
FROM squish_events AS e
JOIN squish_sequences AS s ON s.sequence = e.sequence
LEFT JOIN squish_attributes AS a ON a.sequence = e.sequence AND a.pos = e.pos
