-- The run that the views of patterns show: the newest that is no map, unless
-- `SET VARIABLE squishdb_run = N` names another such.
-- Out: one row of run_id, batch and its last iteration, or none before the first run.
SELECT run_id, batch, iteration
FROM squish_runs
LEFT JOIN squish_iterations USING (run_id)
WHERE mode <> 'map'
ORDER BY (run_id = getvariable('squishdb_run')) IS TRUE DESC, run_id DESC, iteration DESC
LIMIT 1
