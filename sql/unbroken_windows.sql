-- The occurrences at $iteration of $run that no late event has landed inside since. They have their
-- old gaps, so they are within the run's gap limit and can start another search.
-- Out: variant_id, sequence, positions, gaps, and the shift that brings the positions up to date.
WITH moved AS MATERIALIZED (
    SELECT sequence, pos, pos_now - pos AS shift
    FROM squish_moved_since((SELECT r.batch FROM squish_runs AS r WHERE r.run_id = $run))
    WHERE pos_now > pos
)
SELECT
    w.variant_id,
    w.sequence,
    w.positions,
    w.positions[-1] - w.start_pos + 1 - len(w.positions) AS gaps,
    coalesce(opening.shift, 0) AS shift
FROM squish_windows_at($run, $iteration) AS w
LEFT JOIN moved AS opening ON opening.sequence = w.sequence AND opening.pos = w.start_pos
LEFT JOIN moved AS closing ON closing.sequence = w.sequence AND closing.pos = w.positions[-1]
WHERE opening.shift IS NOT DISTINCT FROM closing.shift
