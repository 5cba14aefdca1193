-- The cover at one iteration of a run, in stored ids. A copy has the windows of its original.
-- Out: variant_id, pattern_id, sequence, start_pos and positions, a row for each occurrence. A flow's
-- also has the lists letters, slots, rounds and costs.
-- (A WITH clause that is used twice would hold a copy of the whole cover.)
CREATE MACRO squish_windows_at(at_run, at_iteration) AS TABLE
FROM squish_stored_windows_at(at_run, at_iteration)
UNION ALL
SELECT w.* REPLACE (k.sequence AS sequence)
FROM squish_stored_windows_at(at_run, at_iteration) AS w
JOIN squish_copies AS k ON k.original = w.sequence
WHERE k.run_id = at_run
