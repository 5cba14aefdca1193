-- The slots of the patterns, at one iteration of a run in any mode.
-- Out: pattern_id, slot, step, branch, step_mark, mark, events (the most used first), their summed
-- usage, and the slot's text without its mark.
CREATE MACRO squish_slots_at(at_run, at_iteration) AS TABLE
WITH labelled AS (
    SELECT
        *,
        CASE
            WHEN is_flow AND regexp_matches(event, '[{}(),?+*]') THEN to_json(event)::VARCHAR
            ELSE squish_label(event)
        END AS label
    FROM squish_letters_at(at_run, at_iteration)
    JOIN squish_symbols USING (symbol)
)
SELECT
    pattern_id, slot, step, branch, step_mark, mark,
    list(event ORDER BY usage DESC, event) AS events,
    sum(usage)::BIGINT AS usage,
    CASE
        WHEN count(*) = 1 THEN min(label)
        ELSE '[' || string_agg(label, '|' ORDER BY usage DESC, event) || ']'
    END AS text
FROM labelled
GROUP BY pattern_id, slot, step, branch, step_mark, mark
