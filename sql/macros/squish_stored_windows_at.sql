-- As squish_windows_at, without the copies.
CREATE MACRO squish_stored_windows_at(at_run, at_iteration) AS TABLE
SELECT
    w.variant_id, c.pattern_id, w.sequence, w.start_pos, w.positions,
    w.letters, w.slots, w.rounds, w.costs
FROM squish_windows AS w
JOIN squish_code_table AS c USING (run_id, variant_id)
WHERE c.run_id = at_run AND c.iteration = at_iteration
    AND w.born <= c.iteration AND (w.ended IS NULL OR w.ended > c.iteration)
