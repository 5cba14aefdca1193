-- A row for each sequence, with the kept columns that have at most one value in any sequence.
-- store/attributes.py puts them in.
SELECT s.sequence_id /* kept */
FROM squish_sequences AS s
LEFT JOIN squish_attributes AS a ON a.sequence = s.sequence
GROUP BY s.sequence_id
