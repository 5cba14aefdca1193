-- The lengths that score the run in focus: its model's if it was applied, else its own.
-- Out: length, and the number of sequences that had it.
SELECT length, sequences FROM squish_model_lengths SEMI JOIN squish_focus USING (run_id)
UNION ALL
SELECT length, count(*)
FROM squish_run_sequences
WHERE NOT EXISTS (FROM squish_models SEMI JOIN squish_focus USING (run_id))
GROUP BY length
