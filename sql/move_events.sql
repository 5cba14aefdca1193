-- Make room for the late events of the next batch.
-- In: incoming_moves, with the sequence, pos and new_pos of each stored event that moves.
INSERT INTO squish_late BY NAME
SELECT DISTINCT sequence, (SELECT max(batch) + 1 FROM squish_sources) AS batch FROM incoming_moves;

UPDATE squish_events AS e SET pos = m.new_pos
FROM incoming_moves AS m
WHERE m.sequence = e.sequence AND m.pos = e.pos;

UPDATE squish_attributes AS a SET pos = m.new_pos
FROM incoming_moves AS m
WHERE m.sequence = a.sequence AND m.pos = a.pos;
