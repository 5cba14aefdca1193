-- Up to three occurrences of $pattern in context: at the 0th, 50th and 90th percentile of gaps.
-- In:  $context events on each side, and at most $longest events in all.
-- Out: sequence_id, start_pos, end_pos, start_time, seconds, and the events as one text.
WITH chosen AS MATERIALIZED (
    SELECT *, row_number() OVER (ORDER BY gaps, occurrence_id) AS place
    FROM occurrences
    WHERE pattern_id = $pattern
    QUALIFY place IN (1, ceil(0.5 * count(*) OVER ()), ceil(0.9 * count(*) OVER ()))
),
bounded AS MATERIALIZED (
    SELECT
        *,
        greatest(start_pos - $context, 1) AS first_pos,
        least(end_pos + $context, first_pos + $longest - 1, length) AS last_pos
    FROM chosen
    JOIN (SELECT sequence, sequence_id FROM squish_sequences) USING (sequence_id)
    JOIN squish_run_sequences USING (sequence)
),
nearby AS MATERIALIZED (  -- in a plain join, DuckDB would hold all events in its hash table
    FROM squish_run_events WHERE list_contains((SELECT list(sequence) FROM bounded), sequence)
),
written AS (
    SELECT
        place,
        string_agg(
            CASE
                WHEN list_contains(positions, pos) THEN '*' || squish_label(left(event, 200)) || '*'
                ELSE squish_label(left(event, 200))
            END,
            ' ' ORDER BY pos
        ) AS text
    FROM bounded
    JOIN nearby USING (sequence)
    JOIN squish_symbols USING (symbol)
    WHERE pos BETWEEN first_pos AND last_pos
    GROUP BY place
)
SELECT
    sequence_id,
    start_pos,
    end_pos,
    start_time::VARCHAR,
    (epoch_us(end_time) - epoch_us(start_time)) / 1000000,
    concat(CASE WHEN first_pos > 1 THEN '… ' END, text, CASE WHEN last_pos < length THEN ' …' END)
FROM bounded
JOIN written USING (place)
ORDER BY place
