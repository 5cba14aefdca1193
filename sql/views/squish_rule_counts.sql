-- How often the run's data have each rule's head, and the whole rule, as `find` counts.
-- Out: variant_id, first_slot, and the four counts of `rules`. There is no row if all are 0.
-- `find --each` takes one match after another, which SQL could not do on a long sequence. So this
-- links each window to the one that would be taken next, and measures the chains by doubling.
-- Each further GROUP BY or OVER on the way doubles the time that DuckDB 1.2 takes to plan it.
WITH RECURSIVE sides(side) AS (VALUES (-1), (1)),
ends AS (  -- of the windows, among the events of loose slots, which are no gaps
    SELECT *, CASE WHEN side = 1 THEN pos ELSE start - 1 END AS place
    FROM squish_rule_windows
    CROSS JOIN sides
    UNION ALL BY NAME
    SELECT id, sequence, 0 AS side, pos AS place
    FROM squish_events AS e
    JOIN (SELECT DISTINCT id, symbol, gap_limit FROM squish_rule_letters WHERE is_loose) USING (symbol)
    JOIN squish_sequences USING (sequence)
    JOIN squish_focus AS f ON e.batch <= f.batch
    WHERE length > gap_limit AND id % 2 = 1
),
windows AS (
    SELECT
        id, sequence, copies, start, pos,
        id % 2 = 0 OR pos - start + 1 - slots - sum(side * loose) <= gap_limit AS fits
    FROM (
        SELECT *, count(*) FILTER (side = 0) OVER (PARTITION BY id, sequence ORDER BY place) AS loose
        FROM ends
    )
    JOIN (
        SELECT id, gap_limit, count(DISTINCT slot) FILTER (is_needed AND NOT is_loose) AS slots
        FROM squish_rule_letters
        GROUP BY id, gap_limit
    ) USING (id)
    WHERE side <> 0
    GROUP BY id, sequence, copies, start, pos, slots, gap_limit
),
leaps AS (  -- from the window that ends at `pos`, so many `matches` lead to the `next`
    SELECT
        id, sequence, copies, pos,
        min(pos) FILTER (fits AND side = -1) OVER (
            PARTITION BY id, sequence ORDER BY CASE WHEN side = 1 THEN pos ELSE start END DESC, side DESC
            ROWS UNBOUNDED PRECEDING
        ) AS next,
        fits::BIGINT AS matches
    FROM windows
    CROSS JOIN sides
    QUALIFY side = 1
    UNION ALL
    SELECT w.id, w.sequence, w.copies, w.pos, n.next, w.matches + coalesce(n.matches, 0)
    FROM (FROM leaps QUALIFY count(next) OVER (PARTITION BY id, sequence) > 0) AS w
    LEFT JOIN leaps AS n ON n.id = w.id AND n.sequence = w.sequence AND n.pos = w.next
)
SELECT
    id // 2000 AS variant_id,
    id // 2 % 1000 AS first_slot,
    sum(copies) FILTER (id % 2 = 0)::BIGINT AS head_sequences,
    sum(copies) FILTER (id % 2 = 1)::BIGINT AS rule_sequences,
    sum(copies * matches) FILTER (id % 2 = 0)::BIGINT AS head_matches,
    sum(copies * matches) FILTER (id % 2 = 1)::BIGINT AS rule_matches
FROM (SELECT id, copies, max(matches) AS matches FROM leaps GROUP BY id, sequence, copies)
GROUP BY 1, 2
