-- What squish_index holds, in no order.
SELECT symbol, events_before + sequence + pos AS place
FROM squish_events
JOIN squish_sequences USING (sequence)
