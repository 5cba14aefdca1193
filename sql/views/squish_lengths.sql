-- The lengths that score the run in focus: its model's if it was applied, else its own.
-- Out: length, and the number of sequences that had it.
WITH own AS (
    SELECT count(*) AS length
    FROM squish_events
    WHERE batch <= (SELECT batch FROM squish_focus)
        AND (SELECT run_id FROM squish_focus) NOT IN (SELECT run_id FROM squish_models)
    GROUP BY sequence
)
SELECT length, sequences FROM squish_model_lengths WHERE run_id = (SELECT run_id FROM squish_focus)
UNION ALL
SELECT length, count(*) FROM own GROUP BY length
