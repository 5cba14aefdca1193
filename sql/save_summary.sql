-- Replace a run's flows and their cover, from one iteration on.
-- In: new_letters, new_occurrences, and the variables `saved_run` and `saved_iteration`.
UPDATE squish_windows SET ended = getvariable('saved_iteration')
WHERE run_id = getvariable('saved_run') AND ended IS NULL;

INSERT INTO squish_windows BY NAME
SELECT
    *,
    getvariable('saved_run') AS run_id,
    positions[1] AS start_pos,
    getvariable('saved_iteration') AS born
FROM new_occurrences;

INSERT INTO squish_flow_letters BY NAME
SELECT *, getvariable('saved_run') AS run_id FROM new_letters;

INSERT INTO squish_variants
SELECT getvariable('saved_run'), variant_id, list(symbol ORDER BY letter), 0
FROM new_letters
GROUP BY variant_id;
