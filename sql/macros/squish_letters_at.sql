-- The events that the patterns write, at one iteration of a run in any mode.
-- Out: pattern_id, slot, step, branch, step_mark, mark, symbol, its usage in that slot, and is_flow.
CREATE MACRO squish_letters_at(at_run, at_iteration) AS TABLE
WITH in_use AS (
    SELECT run_id, variant_id, pattern_id, usage
    FROM squish_code_table AS c
    WHERE c.run_id = at_run AND c.iteration = at_iteration
),
serial AS (
    SELECT pattern_id, usage, unnest(symbols) AS symbol, generate_subscripts(symbols, 1) AS slot
    FROM in_use
    JOIN squish_variants USING (run_id, variant_id)
    WHERE run_id NOT IN (SELECT run_id FROM squish_runs WHERE mode = 'flow')
)
SELECT
    pattern_id, slot::INTEGER AS slot, slot::INTEGER AS step, NULL::INTEGER AS branch,
    '' AS step_mark, '' AS mark, symbol, sum(usage)::BIGINT AS usage, false AS is_flow
FROM serial
GROUP BY pattern_id, slot, symbol
UNION ALL
SELECT pattern_id, slot, step, branch, step_mark, mark, symbol, used, true
FROM in_use
JOIN squish_flow_letters USING (run_id, variant_id)
