-- A row for each iteration of each run. The last one of an unfinished run may be partial.
SELECT run_id, iteration, seconds, candidates, accepted, pruned, patterns, total_bits
FROM squish_iterations
ORDER BY run_id, iteration
