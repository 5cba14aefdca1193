-- The sample of the data that a report holds. A page is $page_size events of one sequence.
-- Pages are taken until they fill about $bytes: first the costliest page of each of the
-- $strangest sequences, then an example of each of the first $patterns patterns, then at random.
-- In: for each comment that names a query, its text. A view that is pasted in reads the steps
-- here in place of the views of their names.
-- Out: each page as a JSON object.
WITH squish_prices AS MATERIALIZED (
    FROM main.squish_prices
),
scores AS MATERIALIZED (
    WITH squish_event_bits AS (
        /* report_bits */
    )
    SELECT *, row_number() OVER (ORDER BY round(anomaly, 9) DESC, sequence) AS place
    FROM (
        /* views/sequence_scores */
    )
    JOIN (SELECT sequence, sequence_id FROM squish_sequences) USING (sequence_id)
),
examples AS MATERIALIZED (  -- a page that holds the whole occurrence comes first
    SELECT
        pattern_id,
        unnest(arg_min({'sequence': sequence, 'page': page}, is_cut * (1::HUGEINT << 64) + hash(sequence, page)))
    FROM (
        SELECT
            pattern_id,
            sequence,
            (start_pos - 1) // $page_size AS page,
            ((positions[-1] - 1) // $page_size > page)::INTEGER AS is_cut
        FROM squish_cover
        WHERE pattern_id <= $patterns
    )
    GROUP BY pattern_id
),
lengths AS MATERIALIZED (
    SELECT sequence, count(*) AS length
    FROM squish_events
    WHERE batch <= (SELECT batch FROM squish_focus)
    GROUP BY sequence
),
candidates AS MATERIALIZED (
    SELECT sequence FROM scores WHERE place <= $strangest
    UNION
    SELECT sequence FROM examples
    UNION
    SELECT sequence  -- unless the ones before it fill $bytes, at the least that `pages` counts
    FROM lengths
    QUALIFY sum(220 + 9 * length) OVER (ORDER BY hash(sequence), sequence) - 9 * length <= $bytes + 220
),
-- A filter on the view itself would come after its join, which holds every covered event.
paged AS MATERIALIZED (
    WITH squish_cover AS (FROM main.squish_cover SEMI JOIN candidates USING (sequence)),
    squish_run_events AS (FROM main.squish_run_events SEMI JOIN candidates USING (sequence)),
    squish_steps AS (
        /* views/squish_steps */
    )
    SELECT b.*, (pos - 1) // $page_size AS page, left(event, 200) AS label
    FROM (
        /* views/squish_event_bits */
    ) AS b
    JOIN squish_symbols USING (symbol)
),
pages AS (
    SELECT
        sequence,
        page,
        max(bits) AS peak,
        220 + sum(
            strlen(label) + 9 + (event_time IS NOT NULL)::INTEGER * 8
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
JOIN lengths USING (sequence)
LEFT JOIN gathered USING (sequence, page)
ORDER BY sequence, page
