-- A row for each slot of each pattern of the run in focus, in written order.
WITH slots AS (
    SELECT *
    FROM squish_slots_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
),
used AS (
    SELECT pattern_id, usage FROM squish_code_table JOIN squish_focus USING (run_id, iteration)
),
occurring AS (
    SELECT pattern_id, sum(usage) AS occurrences FROM used GROUP BY pattern_id
),
visits AS (
    SELECT pattern_id, unnest(list_distinct(slots)) AS slot FROM squish_cover WHERE slots IS NOT NULL
),
visited AS (
    SELECT pattern_id, slot, count(*) AS users FROM visits GROUP BY pattern_id, slot
)
SELECT
    pattern_id, slot, step, branch, step_mark, mark, events,
    coalesce(users, usage) / occurrences AS share,
    usage / nullif(coalesce(users, usage), 0) AS repeats
FROM slots
JOIN occurring USING (pattern_id)
LEFT JOIN visited USING (pattern_id, slot)
ORDER BY pattern_id, slot
