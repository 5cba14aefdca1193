-- The $forms commonest ways in which the flow $pattern occurs, or each flow if that is null.
-- Out: pattern_id, the number of all its forms, and for each of those its events and usage.
WITH forms AS (
    SELECT pattern_id, events, count(*) AS usage
    FROM occurrences
    WHERE $pattern IS NULL OR pattern_id = $pattern
    GROUP BY ALL
)
SELECT pattern_id, count(*) OVER (PARTITION BY pattern_id), events, usage
FROM forms
QUALIFY row_number() OVER (PARTITION BY pattern_id ORDER BY usage DESC, events) <= $forms
ORDER BY pattern_id, usage DESC, events
