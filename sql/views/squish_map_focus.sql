-- The run that the views of maps show: the newest map, unless `SET VARIABLE squishdb_run = N` names
-- another. Out: one row of run_id and batch, or none before the first map.
SELECT run_id, batch
FROM squish_runs
WHERE run_id = (
    SELECT coalesce(max(run_id) FILTER (run_id = getvariable('squishdb_run')), max(run_id))
    FROM squish_runs
    WHERE mode = 'map'
)
