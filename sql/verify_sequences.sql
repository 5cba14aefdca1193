-- The data that the run in focus covers, and its cover, straight from the tables.
-- Out: a row for each sequence: sequence_id, its events, and the variant and the positions of
-- each of its occurrences. No join with the code table hides an occurrence that is not in it.
WITH spelled AS (
    SELECT sequence, list(event ORDER BY pos) AS events
    FROM squish_events
    JOIN squish_symbols USING (symbol)
    WHERE batch <= (SELECT batch FROM squish_focus)
    GROUP BY sequence
),
covered AS (
    SELECT
        sequence,
        list(variant_id ORDER BY positions, variant_id) AS variants,
        list(positions ORDER BY positions, variant_id) AS positions
    FROM squish_windows AS w
    JOIN squish_focus AS f USING (run_id)
    WHERE w.born <= f.iteration AND (w.ended IS NULL OR w.ended > f.iteration)
    GROUP BY sequence
)
SELECT sequence_id, events, variants, positions
FROM spelled
FULL JOIN covered USING (sequence)
LEFT JOIN squish_sequences USING (sequence)
ORDER BY sequence
