"""A stretch of a night's log without what it revises itself, which is half of its records."""

_ESTIMATE = '{"kind":"estimate",'
_EVENT = '{"kind":"event","id":"'
_PROVISIONAL = '"status":"provisional"}'


def condensed(lines: list[str]) -> list[str]:
    """Without the estimates before the last, and the provisional events that a later line supersedes.

    Lines are not parsed, since a browser is waiting. One that is spelled in another way than ours is simply kept.
    """
    kept = []
    has_estimate = False
    event_ids = set()
    for line in reversed(lines):
        if line.startswith(_ESTIMATE):
            if has_estimate:
                continue
            has_estimate = True
        elif line.startswith(_EVENT):
            event_id = line[len(_EVENT) : line.find('",', len(_EVENT))]
            if event_id in event_ids and line.endswith(_PROVISIONAL):
                continue
            event_ids.add(event_id)
        kept.append(line)
    return kept[::-1]
