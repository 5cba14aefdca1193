-- The $forms commonest ways in which the flow $pattern occurs, or each flow if that is null.
-- Out: pattern_id, its text, the number of all its forms, and for each of those its events, its
-- usage and its share of the flow's.
WITH forms AS (
    SELECT pattern_id, events, count(*) AS usage
    FROM occurrences
    WHERE $pattern IS NULL OR pattern_id = $pattern
    GROUP BY ALL
)
SELECT pattern_id, pattern, count(*) OVER (PARTITION BY pattern_id), events, usage, usage / uses
FROM forms
JOIN (SELECT pattern_id, pattern, usage AS uses FROM patterns) USING (pattern_id)
QUALIFY row_number() OVER (PARTITION BY pattern_id ORDER BY usage DESC, events) <= $forms
ORDER BY pattern_id, usage DESC, events
