-- For each optional step of the flows in focus, the sequences that contain the steps before it, and
-- those that contain them and then it.
-- Out: pattern_id, step, head_sequences and rule_sequences. There is no row if both are 0.
WITH written AS (  -- not squish_letters_at, with which DuckDB 1.2 takes seconds to plan this
    SELECT pattern_id, step, branch, slot, symbol, step_mark, mark
    FROM squish_code_table
    JOIN squish_focus USING (run_id, iteration)
    JOIN squish_flow_letters USING (run_id, variant_id)
),
tails AS (
    SELECT DISTINCT pattern_id, step
    FROM written
    WHERE step_mark IN ('?', '*') OR (branch IS NULL AND mark IN ('?', '*'))
),
needed AS (  -- a flow has at most 64 steps
    SELECT 1000 * pattern_id + 10 * t.step + has_tail AS id, l.step, branch, slot, symbol
    FROM tails AS t
    JOIN written AS l USING (pattern_id)
    CROSS JOIN (VALUES (0), (1)) AS sides(has_tail)
    WHERE CASE
        WHEN l.step < t.step THEN step_mark IN ('', '+') AND mark IN ('', '+')
        ELSE l.step = t.step AND has_tail = 1 AND (branch IS NULL OR mark IN ('', '+'))
    END
)
SELECT
    id // 1000 AS pattern_id,
    id % 1000 // 10 AS step,
    max(sequences) FILTER (id % 10 = 0) AS head_sequences,
    max(sequences) FILTER (id % 10 = 1) AS rule_sequences
FROM squish_containing(
    (SELECT list(n) FROM needed AS n), (SELECT f.batch FROM squish_focus AS f)
)
GROUP BY 1, 2
