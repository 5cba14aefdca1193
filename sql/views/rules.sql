-- A row for each rule of the flows in focus, as model/rules.py has read them from the flows.
-- The seconds run from the head's last event to the tail's first. `support` and `confidence` are of
-- the cover. The counts of sequences and matches are of all the run's data, whatever covers them.
WITH stored AS (
    SELECT r.*, pattern_id, usage
    FROM squish_rules AS r
    JOIN squish_code_table USING (run_id, variant_id)
    JOIN squish_focus USING (run_id, iteration)
),
tails AS (
    SELECT pattern_id, first_slot, unnest(range(first_slot, last_slot + 1)) AS slot FROM stored
),
entered AS (
    SELECT pattern_id, first_slot, sequence, min(pos) AS pos, min(previous) AS previous
    FROM squish_steps
    JOIN tails USING (pattern_id, slot)
    GROUP BY pattern_id, first_slot, sequence, start_pos
),
timed AS (
    SELECT sequence, pos, event_time FROM squish_run_events WHERE event_time IS NOT NULL
),
covered AS (
    SELECT
        pattern_id,
        first_slot,
        count(*) AS support,
        median((epoch_us(later.event_time) - epoch_us(earlier.event_time)) / 1000000) AS seconds
    FROM entered AS e
    LEFT JOIN timed AS earlier ON earlier.sequence = e.sequence AND earlier.pos = e.previous
    LEFT JOIN timed AS later ON later.sequence = e.sequence AND later.pos = e.pos
    GROUP BY pattern_id, first_slot
)
SELECT
    pattern_id, step, head, tail,
    coalesce(support, 0) AS support,
    coalesce(support, 0) / (usage + alone) AS confidence,
    seconds AS median_seconds,
    coalesce(head_sequences, 0) AS head_sequences,
    coalesce(rule_sequences, 0) AS rule_sequences,
    coalesce(head_matches, 0) AS head_matches,
    coalesce(rule_matches, 0) AS rule_matches,
    coalesce(rule_matches, 0) / head_matches AS log_confidence
FROM stored
LEFT JOIN covered USING (pattern_id, first_slot)
LEFT JOIN squish_rule_counts USING (variant_id, first_slot)
ORDER BY pattern_id, first_slot
