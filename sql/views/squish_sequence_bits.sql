-- For each sequence that the run in focus saw: what its events cost in all and at most, and the
-- share of them that is covered.
SELECT
    sequence,
    count(*) AS length,
    sum(bits) AS event_bits,
    max(bits) AS peak_bits,
    count(pattern_id) / count(*) AS covered
FROM squish_event_bits
GROUP BY sequence
