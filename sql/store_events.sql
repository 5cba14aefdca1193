-- Fill the empty data tables.
-- In: incoming(row, sequence_id, event, event_time), where `row` gives the order in the source.
-- Sequences are numbered in order of appearance and symbols in order of their text.
INSERT INTO squish_symbols
SELECT row_number() OVER (ORDER BY event) - 1, event, count(*) FROM incoming GROUP BY event;

INSERT INTO squish_sequences
WITH counted AS (
    SELECT sequence_id, min(row) AS first_row, count(*) AS length FROM incoming GROUP BY sequence_id
)
SELECT row_number() OVER so_far - 1, sequence_id, length, sum(length) OVER so_far - length
FROM counted
WINDOW so_far AS (ORDER BY first_row ROWS UNBOUNDED PRECEDING)
ORDER BY first_row;

INSERT INTO squish_events
SELECT sequence, row_number() OVER (PARTITION BY sequence ORDER BY event_time, row) AS pos,
    symbol, event_time, 1
FROM incoming
JOIN squish_sequences USING (sequence_id)
JOIN squish_symbols USING (event)
ORDER BY sequence, pos;

INSERT INTO squish_index
SELECT symbol, events_before + sequence + pos AS place
FROM squish_events
JOIN squish_sequences USING (sequence)
ORDER BY symbol, place;
