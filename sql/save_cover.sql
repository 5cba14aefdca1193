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
-- (An ASOF JOIN would say so, but DuckDB takes these frames for tiny and runs it as a nested loop.)
INSERT INTO squish_windows (run_id, variant_id, sequence, start_pos, positions, born, ended)
WITH breaks AS (
    SELECT sequence, start_pos, list(iteration) AS iterations FROM broken GROUP BY ALL
)
SELECT
    getvariable('saved_run'), p.variant_id, p.sequence, p.positions[1], p.positions, p.iteration,
    list_min([later FOR later IN b.iterations IF later > p.iteration])
FROM placed AS p
LEFT JOIN breaks AS b ON b.sequence = p.sequence AND b.start_pos = p.positions[1];
