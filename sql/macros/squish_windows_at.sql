-- The cover at one iteration of a run, in stored ids. A copy has the windows of its original.
-- Out: variant_id, pattern_id, sequence, start_pos and positions, a row for each occurrence. A flow's
-- also has the lists letters, slots, rounds and costs.
CREATE MACRO squish_windows_at(at_run, at_iteration) AS TABLE
WITH stored AS NOT MATERIALIZED (
    SELECT
        w.variant_id, c.pattern_id, w.sequence, w.start_pos, w.positions,
        w.letters, w.slots, w.rounds, w.costs
    FROM squish_windows AS w
    JOIN squish_code_table AS c USING (run_id, variant_id)
    WHERE c.run_id = at_run AND c.iteration = at_iteration
        AND w.born <= c.iteration AND (w.ended IS NULL OR w.ended > c.iteration)
)
FROM stored
UNION ALL
SELECT stored.* REPLACE (k.sequence AS sequence)
FROM stored JOIN squish_copies AS k ON k.original = stored.sequence
WHERE k.run_id = at_run
