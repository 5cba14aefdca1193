-- Apply the changes of one or more iterations to a run's stored cover.
-- In: placed(variant_id, sequence, positions, iteration), broken(sequence, start_pos, iteration)
--     and the variable `saved_run`. An occurrence is known by where it starts.

-- A stored occurrence ends with the first break at its start.
UPDATE squish_windows AS w
SET ended = b.iteration
FROM (SELECT sequence, start_pos, min(iteration) AS iteration FROM broken GROUP BY ALL) AS b
WHERE w.run_id = getvariable('saved_run') AND w.ended IS NULL
    AND w.sequence = b.sequence AND w.start_pos = b.start_pos;

-- One that a checkpoint caught in the middle of an iteration may be in no iteration's cover.
DELETE FROM squish_windows WHERE run_id = getvariable('saved_run') AND ended = born;

-- A new one ends with the first break at its start in a later iteration.
INSERT INTO squish_windows
WITH new AS (
    SELECT *, positions[1] AS start_pos FROM placed
)
SELECT
    getvariable('saved_run'), n.variant_id, n.sequence, n.start_pos, n.positions, n.iteration,
    b.iteration
FROM new AS n
ASOF LEFT JOIN broken AS b
    ON n.sequence = b.sequence AND n.start_pos = b.start_pos AND n.iteration < b.iteration
ORDER BY n.iteration, n.sequence, n.start_pos;
