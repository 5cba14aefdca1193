-- A row for each event that the run in focus saw, with its share of its sequence's bits.
SELECT sequence_id, pos, event, bits, costly
FROM squish_event_bits
JOIN squish_sequences USING (sequence)
JOIN squish_symbols USING (symbol)
