-- A row for each occurrence of the run in focus.
SELECT *
FROM occurrences_at((SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f))
