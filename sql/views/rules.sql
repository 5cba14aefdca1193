-- A row for each optional step of a flow that has a needed step before it: the steps before it are
-- the head of a rule, and it is the tail. The seconds run from the head's last event to its first.
-- `support` and `confidence` are of the flow's occurrences. `head_sequences` and `rule_sequences`
-- are of all the run's sequences, whatever covers them.
WITH steps AS (
    SELECT
        *,
        string_agg(bare || mark, ' ') OVER earlier AS head,
        bool_or(is_needed) OVER earlier AS has_head
    FROM squish_steps_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
    WINDOW earlier AS (
        PARTITION BY pattern_id ORDER BY step ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
optional AS (
    SELECT
        pattern_id, step, head,
        CASE WHEN mark = '*' THEN bare || '+' WHEN bare[1] = '(' THEN bare[2:-2] ELSE bare END AS tail
    FROM steps
    WHERE mark IN ('?', '*') AND has_head
),
slots AS (
    SELECT DISTINCT pattern_id, slot, step
    FROM squish_letters_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
    SEMI JOIN optional USING (pattern_id, step)
),
entered AS (
    SELECT pattern_id, step, sequence, min(pos) AS pos, min(previous) AS previous
    FROM squish_steps
    JOIN slots USING (pattern_id, slot)
    GROUP BY pattern_id, step, sequence, start_pos
),
timed AS (
    SELECT sequence, pos, event_time FROM squish_run_events WHERE event_time IS NOT NULL
),
counted AS (
    SELECT
        pattern_id,
        step,
        count(*) AS support,
        median((epoch_us(later.event_time) - epoch_us(earlier.event_time)) / 1000000) AS seconds
    FROM entered AS e
    LEFT JOIN timed AS earlier ON earlier.sequence = e.sequence AND earlier.pos = e.previous
    LEFT JOIN timed AS later ON later.sequence = e.sequence AND later.pos = e.pos
    GROUP BY pattern_id, step
),
used AS (
    SELECT pattern_id, usage FROM squish_code_table JOIN squish_focus USING (run_id, iteration)
)
SELECT
    pattern_id, step, head, tail,
    coalesce(support, 0) AS support,
    coalesce(support, 0) / usage AS confidence,
    seconds AS median_seconds,
    coalesce(head_sequences, 0) AS head_sequences,
    coalesce(rule_sequences, 0) AS rule_sequences
FROM optional
JOIN used USING (pattern_id)
LEFT JOIN counted USING (pattern_id, step)
LEFT JOIN squish_rule_counts USING (pattern_id, step)
ORDER BY pattern_id, step
