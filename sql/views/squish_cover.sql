-- The occurrences of the run in focus, in stored ids.
SELECT *
FROM squish_windows_at((SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f))
