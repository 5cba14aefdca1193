-- The patterns that `rules` counts: each head, with an even id, and with the next id its whole rule.
-- Out: id, the letter's step, branch, slot and symbol, is_needed, is_loose, and the run's gap_limit.
SELECT
    (1000 * variant_id::BIGINT + first_slot) * 2 + has_tail AS id,  -- a flow has at most 64 slots
    l.step, branch, slot, symbol,
    list_contains(needed, slot) AS is_needed,
    list_contains(loose, slot) AS is_loose,
    gap_limit
FROM squish_rules
JOIN squish_focus USING (run_id)
JOIN squish_runs USING (run_id)
JOIN squish_flow_letters AS l USING (run_id, variant_id)
CROSS JOIN (VALUES (0), (1)) AS sides(has_tail)
WHERE slot < first_slot OR has_tail = 1 AND slot <= last_slot
