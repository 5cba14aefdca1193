-- The letters of the flows that score the run in focus: its model's if it was applied, else its own.
-- Out: as squish_model_letters, where a flow's variant_id is its pattern_id in squish_codes.
SELECT l.* EXCLUDE (run_id) FROM squish_model_letters AS l SEMI JOIN squish_focus USING (run_id)
UNION ALL BY NAME
SELECT l.* EXCLUDE (run_id, variant_id, symbol), pattern_id AS variant_id, event
FROM squish_flow_letters AS l
JOIN squish_code_table USING (run_id, variant_id)
JOIN squish_focus USING (run_id, iteration)
JOIN squish_symbols USING (symbol)
ANTI JOIN squish_models USING (run_id)
ORDER BY variant_id, letter
