-- Add a batch of events. The inverted index is then out of date: a longer sequence moves all later
-- places.
-- In: incoming_sources and incoming_events, which are new, and incoming_symbols and
-- incoming_sequences, which describe the whole data set with the batch in it.
INSERT INTO squish_sources BY NAME
SELECT *, (SELECT coalesce(max(batch), 0) + 1 FROM squish_sources) AS batch FROM incoming_sources;

INSERT INTO squish_events BY NAME
SELECT *, (SELECT max(batch) FROM squish_sources) AS batch FROM incoming_events;

DELETE FROM squish_symbols;
INSERT INTO squish_symbols BY NAME SELECT * FROM incoming_symbols;

DELETE FROM squish_sequences;
INSERT INTO squish_sequences BY NAME SELECT * FROM incoming_sequences;

DELETE FROM squish_index;
