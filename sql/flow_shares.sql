-- The log's own figure for each share that is told of the flow $pattern, or of each if that is null.
-- A part is an optional group (no slot), an optional slot (no event), or an event of a choice.
-- `with_it` counts the sequences that contain the flow up to the part's step, if the part is needed.
-- `without_it` counts them if it is not, and for a choice if any of its events will do.
-- Out: pattern_id, step, slot, event, with_it and without_it.
WITH written AS (
    SELECT pattern_id, step, branch, slot, symbol, step_mark, mark
    FROM squish_code_table
    JOIN squish_focus USING (run_id, iteration)
    JOIN squish_flow_letters USING (run_id, variant_id)
    WHERE $pattern IS NULL OR pattern_id = $pattern
),
parts AS (
    SELECT pattern_id, step, NULL AS slot, NULL AS symbol FROM written WHERE step_mark IN ('?', '*')
    UNION
    SELECT pattern_id, step, slot, NULL FROM written WHERE mark IN ('?', '*')
    UNION
    SELECT pattern_id, step, slot, symbol FROM written
    QUALIFY count(*) OVER (PARTITION BY pattern_id, slot) > 1
),
starts AS (  -- a part before the first needed step is counted with that step after it
    SELECT pattern_id, min(step) AS first_step
    FROM written
    WHERE step_mark IN ('', '+') AND mark IN ('', '+')
    GROUP BY pattern_id
),
asked AS MATERIALIZED (
    SELECT *, 2 * row_number() OVER () AS id FROM parts JOIN starts USING (pattern_id)
),
needed AS (
    SELECT a.id + has_part AS id, l.step, l.branch, l.slot, l.symbol
    FROM asked AS a
    JOIN written AS l USING (pattern_id)
    CROSS JOIN (VALUES (0), (1)) AS sides(has_part)
    WHERE l.step <= greatest(a.step, first_step)
        AND (step_mark IN ('', '+') OR l.step = a.step AND (has_part = 1 OR a.symbol IS NOT NULL))
        AND CASE
            WHEN l.slot IS DISTINCT FROM a.slot THEN mark IN ('', '+')
            WHEN a.symbol IS NULL THEN has_part = 1
            ELSE has_part = 0 OR l.symbol = a.symbol
        END
),
counted AS (
    SELECT
        id - id % 2 AS id,
        max(sequences) FILTER (id % 2 = 1) AS with_it,
        max(sequences) FILTER (id % 2 = 0) AS without_it
    FROM squish_containing(
        (SELECT list(n) FROM needed AS n), (SELECT f.batch FROM squish_focus AS f)
    )
    GROUP BY 1
)
SELECT pattern_id, step, slot, event, coalesce(with_it, 0), coalesce(without_it, 0)
FROM asked
LEFT JOIN counted USING (id)
LEFT JOIN squish_symbols USING (symbol)
