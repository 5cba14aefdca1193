-- The run that the views of patterns show: the newest that is no map, unless
-- `SET VARIABLE squishdb_run = N` names another such.
-- Out: one row of run_id, batch and its last iteration, or none before the first run.
SELECT
    r.run_id,
    r.batch,
    (SELECT max(i.iteration) FROM squish_iterations AS i WHERE i.run_id = r.run_id) AS iteration
FROM squish_runs AS r
WHERE r.run_id = (
    SELECT coalesce(max(run_id) FILTER (run_id = getvariable('squishdb_run')), max(run_id))
    FROM squish_runs
    WHERE mode <> 'map'
)
