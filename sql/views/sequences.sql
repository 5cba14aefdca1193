-- A row for each sequence.
SELECT sequence_id, length FROM squish_sequences
