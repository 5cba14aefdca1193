-- The use of the patterns in focus from $first to $last.
-- Out: pattern_id, usage, sequences, gaps, gain_bits, the run's number of sequences, and how many
-- of them contain the pattern. To bound the work, that is null beyond $slots slots.
WITH needed AS (
    SELECT pattern_id AS id, step, branch, slot, symbol
    FROM squish_letters_at(
        (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
    )
    WHERE pattern_id BETWEEN $first AND $last AND step_mark IN ('', '+') AND mark IN ('', '+')
    QUALIFY max(slot) OVER (PARTITION BY pattern_id) <= $slots
),
contained AS (
    SELECT id AS pattern_id, sequences AS containing
    FROM squish_containing(
        (SELECT list(n) FROM needed AS n), (SELECT f.batch FROM squish_focus AS f)
    )
),
seen AS (
    SELECT count(*) AS all_sequences FROM squish_run_sequences
)
SELECT pattern_id, usage, sequences, gaps, gain_bits, all_sequences, containing
FROM patterns
LEFT JOIN contained USING (pattern_id)
CROSS JOIN seen
WHERE pattern_id BETWEEN $first AND $last
