-- A row for each alert that `watch` has raised, as its last run left it.
SELECT
    alert_id, state, kind, subject, since, description, reported, resolved, sequence_ids,
    nullif(selection, '') AS selection
FROM squish_alerts
