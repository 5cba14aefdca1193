-- A row for each sequence that the run in focus saw: the bits for its events and its length.
WITH summed AS (
    SELECT *, length(bin(length)) AS band FROM squish_sequence_bits
),
known AS MATERIALIZED (
    SELECT length, length(bin(length)) AS band, sequences FROM squish_lengths
),
bands AS (
    SELECT band, sum(sequences) AS sequences FROM known GROUP BY band
),
totals AS (
    SELECT sum(sequences) AS sequences, count(*) AS lengths FROM known
),
-- A length is as likely as it was frequent. The more different lengths there were, the more
-- weight goes to its band: the lengths with as many binary digits, which share it evenly.
guessed AS (
    SELECT
        s.*,
        (coalesce(b.sequences, 0) + pow(0.5, s.band)) / (t.sequences + 1) / pow(2, s.band - 1)
            AS guess
    FROM summed AS s
    LEFT JOIN bands AS b ON b.band = s.band
    CROSS JOIN totals AS t
),
scored AS (
    SELECT
        g.*,
        squish_bits(coalesce(k.sequences, 0) + t.lengths * guess, t.sequences + t.lengths)
            AS length_bits
    FROM guessed AS g
    LEFT JOIN known AS k ON k.length = g.length
    CROSS JOIN totals AS t
)
SELECT
    s.sequence_id,
    event_bits + length_bits AS bits,
    (event_bits + length_bits) / c.length AS bits_per_event,
    covered,
    -- The mean finds what is odd throughout. The peak finds one odd event among many usual ones.
    (event_bits + length_bits) / c.length + greatest(peak_bits, length_bits) AS anomaly
FROM scored AS c
JOIN squish_sequences AS s USING (sequence)
ORDER BY sequence
