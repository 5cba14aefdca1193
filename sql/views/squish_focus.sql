-- The run that the views show: the newest, unless `SET VARIABLE squishdb_run = N` names another.
-- Out: one row of run_id, batch and its last iteration, or none before the first run.
SELECT
    r.run_id,
    r.batch,
    (SELECT max(i.iteration) FROM squish_iterations AS i WHERE i.run_id = r.run_id) AS iteration
FROM squish_runs AS r
WHERE r.run_id = coalesce(getvariable('squishdb_run'), (SELECT max(run_id) FROM squish_runs))
