-- The sample of the data that a report holds. A page is $page_size events of one sequence.
-- Pages are taken until they fill about $bytes: first the costliest page of each of the
-- $strangest sequences, then an example of each of the patterns, then at random.
-- In: the tables of report_candidates.sql. The views show only the candidates.
-- Out: each page as a JSON object.
WITH labels AS (  -- In HTML, each of <>&' in JSON takes six bytes.
    SELECT
        symbol,
        left(event, 200) AS label,
        strlen(regexp_replace(label, '[<>&'']', 'escape', 'g')) AS label_bytes
    FROM squish_symbols
),
paged AS MATERIALIZED (
    SELECT b.*, (pos - 1) // $page_size AS page, label, label_bytes
    FROM squish_event_bits AS b
    JOIN labels USING (symbol)
),
pages AS (
    SELECT
        sequence,
        page,
        max(bits) AS peak,
        220 + sum(
            label_bytes + 9 + (event_time IS NOT NULL)::INTEGER * 8
            + (start_pos IS NOT NULL)::INTEGER * (3 + 2 * strlen(pos::VARCHAR))
        ) AS bytes
    FROM paged
    GROUP BY ALL
),
wanted AS (
    SELECT
        sequence,
        page,
        bytes + strlen(sequence_id) AS bytes,
        CASE
            WHEN place <= $strangest
                AND row_number() OVER (PARTITION BY sequence ORDER BY peak DESC, page) = 1
            THEN place
        END AS strange,
        example
    FROM pages
    JOIN scores USING (sequence)
    LEFT JOIN (SELECT sequence, page, min(pattern_id) AS example FROM examples GROUP BY ALL)
        USING (sequence, page)
),
sampled AS (
    SELECT sequence, page, strange
    FROM wanted
    QUALIFY sum(bytes) OVER (
        ORDER BY strange NULLS LAST, example NULLS LAST, hash(sequence), sequence, page
    ) <= $bytes
),
kept AS MATERIALIZED (
    SELECT *, epoch_ms(event_time) - min(epoch_ms(event_time)) OVER (PARTITION BY sequence, page) AS ms
    FROM paged
    JOIN sampled USING (sequence, page)
),
occurring AS (
    SELECT
        sequence, page, start_pos,
        list_concat([pattern_id, start_pos, end_pos], list(pos ORDER BY pos)) AS occurrence
    FROM kept
    WHERE pattern_id IS NOT NULL
    GROUP BY sequence, page, pattern_id, start_pos, end_pos
),
gathered AS (
    SELECT sequence, page, list(occurrence ORDER BY start_pos) AS occurrences
    FROM occurring
    GROUP BY sequence, page
),
spelled AS (
    SELECT
        sequence,
        page,
        strange,
        max(bits) AS peak,
        min(pos) AS first_pos,
        min(event_time) AS first_time,
        list(label ORDER BY pos) AS events,
        list(round(bits, 1) ORDER BY pos) AS event_bits,
        list(ms ORDER BY pos) AS ms,
        list(pos ORDER BY pos) FILTER (costly) AS costly,
        list(pos ORDER BY pos) FILTER (unseen) AS unseen
    FROM kept
    GROUP BY sequence, page, strange
)
SELECT
    json_object(
        'key', sequence_id, 'length', length, 'bits', round(bits, 1), 'covered', round(covered, 3),
        'anomaly', round(anomaly, 1), 'strange', strange, 'from', first_pos, 'events', events,
        'costs', event_bits, 'costly', costly, 'unseen', unseen, 'occurrences', occurrences,
        'oddLength', CASE WHEN strange > 0 THEN anomaly - bits_per_event > peak + 0.001 END,
        'time', epoch_ms(first_time), 'ms', CASE WHEN first_time IS NOT NULL THEN ms END
    )
FROM spelled
JOIN scores USING (sequence)
LEFT JOIN gathered USING (sequence, page)
ORDER BY sequence, page
