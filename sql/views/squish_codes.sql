-- The code table that scores the run in focus: its model's if it was applied, else its own.
-- Out: pattern_id (the model's), events, usage and gaps.
SELECT pattern_id, events, usage, gaps
FROM squish_model_codes
WHERE run_id = (SELECT run_id FROM squish_focus)
UNION ALL
SELECT pattern_id, events, usage, gaps
FROM code_table
WHERE (SELECT run_id FROM squish_focus) NOT IN (SELECT run_id FROM squish_models)
