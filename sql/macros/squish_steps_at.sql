-- The steps of the patterns, at one iteration of a run in any mode.
-- Out: pattern_id, step, its mark (a lone slot's own), is_needed, its slots as lists of events,
-- and `bare`, its text without the mark.
CREATE MACRO squish_steps_at(at_run, at_iteration) AS TABLE
WITH branches AS (
    SELECT
        pattern_id, step, branch,
        min(CASE WHEN branch IS NULL THEN mark ELSE step_mark END) AS step_mark,
        bool_or(mark IN ('', '+')) AS has_needed,
        list(events ORDER BY slot) AS slots,
        string_agg(text || CASE WHEN branch IS NULL THEN '' ELSE mark END, ' ' ORDER BY slot) AS text
    FROM squish_slots_at(at_run, at_iteration)
    GROUP BY pattern_id, step, branch
)
SELECT
    pattern_id,
    step,
    step_mark AS mark,
    step_mark IN ('', '+') AND bool_or(has_needed) AS is_needed,
    flatten(list(slots ORDER BY branch)) AS slots,
    CASE
        WHEN count(branch) = 0 THEN min(text)
        WHEN count(branch) = 1 THEN '(' || min(text) || ')'
        ELSE '{' || string_agg(text, ', ' ORDER BY branch) || '}'
    END AS bare
FROM branches
GROUP BY pattern_id, step, step_mark
