-- Extents: the blocks of occurrences whose spans overlap (section 4.4 of the paper).
-- In:  squish_spans(sequence, start_pos, end_pos), a row for each occurrence.
-- Out: sequence, start_pos, end_pos and occurrences, a row for each extent.
WITH reached AS (
    SELECT *, max(end_pos) OVER (
        PARTITION BY sequence ORDER BY start_pos
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ) AS reach
    FROM squish_spans
),
numbered AS (
    SELECT *, sum((start_pos > coalesce(reach, 0))::INTEGER) OVER (
        PARTITION BY sequence ORDER BY start_pos ROWS UNBOUNDED PRECEDING
    ) AS extent
    FROM reached
)
SELECT sequence, min(start_pos) AS start_pos, max(end_pos) AS end_pos, count(*) AS occurrences
FROM numbered
GROUP BY sequence, extent
