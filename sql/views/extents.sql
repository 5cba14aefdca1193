-- A row for each block of overlapping occurrences of the run in focus.
SELECT sequence_id, start_pos, end_pos, occurrences
FROM squish_extents
JOIN squish_sequences USING (sequence)
ORDER BY sequence, start_pos
