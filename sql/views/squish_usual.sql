-- The bits above which an event is costly: more than 95% of the codes in the model's own data take.
-- A flow may spell out a whole sequence after one code, so there its events count, and an event as
-- likely as one in twenty is never costly.
WITH run AS (
    SELECT mode = 'flow' AS is_flow, usual_bits
    FROM squish_runs
    SEMI JOIN squish_focus USING (run_id)
    LEFT JOIN squish_models USING (run_id)
),
costs AS (
    SELECT code_bits AS bits, usage FROM squish_prices WHERE len(events) > 0
    UNION ALL
    SELECT cost / 65536, count(*) FROM (SELECT unnest(costs) AS cost FROM squish_cover) GROUP BY cost
),
ranked AS (
    SELECT bits, sum(usage) OVER (ORDER BY bits) / sum(usage) OVER () AS share FROM costs
),
own AS (
    SELECT min(bits) AS bits FROM ranked WHERE share >= 0.95
)
SELECT coalesce(usual_bits, CASE WHEN is_flow THEN greatest(bits, log2(20)) ELSE bits END) AS bits
FROM own
LEFT JOIN run ON true
