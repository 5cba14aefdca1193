-- A row for each pattern of the run in focus.
SELECT *
FROM patterns_at((SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f))
