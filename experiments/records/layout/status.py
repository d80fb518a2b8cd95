"""Which column tells failures from survivors, where no header says so."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice, Shape
from experiments.records.layout.meanings import (
    MOST_UNKNOWN,
    SURVIVING,
    is_flag_column,
    is_yes,
    named_meanings,
    saying,
    words_in,
)
from experiments.records.vocabulary import FAILING, State, is_value, state_of, suggests, word_of
from experiments.report.formatting import typed


def find_status(draft: Draft) -> None:
    """Reading survivors as failures is the worst mistake that a reader can make, so it is never a default."""
    role = "action" if draft.shape is Shape.LOG else "event"
    if not draft.is_open(role) or draft.is_stated("event") or draft.shape not in (Shape.TABLE, Shape.LOG):
        return
    candidates = [(place, column) for place, column in draft.spare() if not suggests(column.header, "side")]
    candidates += [(draft.roles["mode"][0], draft.column("mode"))] if draft.has("mode") else []
    # Prose proves nothing against another column, and a kind of failure is likelier than any flag.
    candidates.sort(key=lambda pair: (suggests(pair[1].header, "text"), (pair[0],) != draft.roles.get("mode")))
    choices: list[Choice] = []
    headers = []
    for place, column in candidates:
        is_mode, name = draft.roles.get("mode") == (place,), draft.table.name(place)
        if column.holds_dates:
            if role == "event" and suggests(column.header, "failure_date"):
                draft.assign(role, place)
                return
            continue
        sampled = set(map(word_of, column.sample))
        is_free_text = role == "action" and len(sampled) > MOST_UNKNOWN
        if not is_mode and (is_free_text or not any(state_of(word) or is_flag_column([word, "n"]) for word in sampled)):
            continue
        words = words_in(draft, column)
        given = [word for word in words if word]
        # Among unknown words, a lone letter such as C is no status.
        has_unknown = not all(map(state_of, given[:1000]))
        states = {None if has_unknown and len(word) == 1 else state_of(word) for word in given[:1000]}
        as_status = {"columns": {role: name} | ({"mode": name} if is_mode else {})}
        telling = states & {State.UNFAILED, State.RUNNING, *FAILING} or (role == "action" and State.REMOVED in states)
        if (
            None not in states
            and len(states) > 1
            and telling
            and not is_mode
            and states != {State.BEFORE, State.UNFAILED}
            and not (choices and suggests(column.header, "text"))
        ):
            draft.assign(role, place)
            return
        if is_mode and ("" in words or states & set(SURVIVING)):
            failing = [word for word in given if state_of(word) not in SURVIVING]
            blank = saying("removed" if role == "action" else "unfailed", "") if "" in words else {}
            choices += [
                Choice(f"a mode in {column.header!r} marks a failure", as_status | saying("failed", *failing) | blank)
            ]
        elif given and is_flag_column(given) and set(words) != {"1"} and not (role == "action" and len(words) == 1):
            yes, no = (
                [word for word in words if is_yes(word, words)],
                [word for word in words if not is_yes(word, words)],
            )
            choices += [
                Choice(
                    f"{failing[0] or 'empty'} in {column.header!r} is a failure",
                    as_status | saying("failed", *failing) | saying("unfailed", *others),
                )
                for failing, others in ((yes, no), (no, yes))[
                    :: -1 if state_of(word_of(column.header)) in SURVIVING else 1
                ]
                if failing
            ]
        elif telling and not is_mode:
            choices.append(Choice(f"{column.header!r} is the status", as_status))
        else:
            continue
        headers.append(repr(column.header))
    if draft.has("lower") or (draft.failures and not choices):
        return
    none = Choice("every life that ended did so by failure", {"columns": {role: "none"}})
    if choices:
        text = f"There is no status column, but {' or '.join(headers)} may tell failures from survivors. Does it?"
        draft.guess(text, *choices[:8], none, blocks=True)
    elif role == "action" and "" not in named_meanings(draft):
        texts = [] if draft.filters else [place for place, _ in draft.spare("text")]
        sought = typed(f"{draft.table.name(texts[0])}~WORD") if texts else ""
        hint = f" To keep the orders about one part, give --where {sought}." if texts else ""
        usual = list(by_sense_of_order(draft))
        taken = "its type suggests" if usual else "a replacement"
        draft.guess(
            f"No column plainly says what was done, so each row was taken as {taken}.{hint} "
            "Did each follow a failure? If only some did, list those in a second file with --failure-list.",
            *usual,
            Choice("yes, each row is a failure", none.options),
            *_by_type_of_order(draft),
            Choice("no, each was planned", saying("removed", "")),
        )


def by_sense_of_order(draft: Draft) -> Iterator[Choice]:
    """Among types of order, a repair follows a failure and an overhaul is planned, though a status may not mean so."""
    meanings = {State.FAILED: "failed", State.REMOVED: "removed", State.READING: "reading"}
    said = {"failed": "a failure", "removed": "planned", "reading": "work that left the part in place"}

    def meaning_of(word: str) -> str | None:
        usual = State.FAILED if is_value(word, "repair") else State.REMOVED if is_value(word, "spent") else None
        return meanings.get(state) if (state := state_of(word) or usual) else None

    for place, column in draft.spare("order_type"):
        found = {word: meaning_of(word) for word in words_in(draft, column)[: MOST_UNKNOWN + 1]}
        if len(found) <= MOST_UNKNOWN and all(found.values()) and {"failed"} < set(found.values()):
            words = {meaning: [word for word in found if found[word] == meaning] for meaning in said}
            options: dict[str, Any] = {"columns": {"action": draft.table.name(place)}}
            for meaning, own in words.items():
                options |= saying(meaning, *own) if own else {}
            text = "; ".join(f"{' or '.join(own)} is {said[meaning]}" for meaning, own in words.items() if own)
            yield Choice(f"in {column.header!r}, {text}", options)
            return


def _by_type_of_order(draft: Draft) -> Iterator[Choice]:
    """Codes such as PM01 and PM02 mean nothing outside their own system, so the commonest two are offered."""
    for place, column in draft.spare("order_type"):
        words = words_in(draft, column)
        if 1 < len(words) <= MOST_UNKNOWN:
            for word, _ in Counter(column.words.cells[draft.kept & ~column.spoilt]).most_common(2):
                others = saying("removed", *(other for other in words if other != word))
                action = {"columns": {"action": draft.table.name(place)}}
                options = action | saying("failed", word) | others
                only = f"only those with {word or 'nothing'} in {column.header!r}"
                yield Choice(f"{only}; the others were planned", options)
                visits = saying("reading", *(other for other in words if other != word))
                yield Choice(f"{only}; the others left the part in place", action | saying("failed", word) | visits)
            return


def find_reason(draft: Draft) -> None:
    """Where the status only says that a part came off, a second column may say why."""
    doing, why = ("action", "event") if draft.shape is Shape.LOG else ("event", "reason")
    if not draft.has(doing) or not draft.is_open(why) or draft.shape not in (Shape.TABLE, Shape.LOG):
        return
    stated = named_meanings(draft)
    states = {stated.get(word) or state_of(word) for word in words_in(draft, draft.column(doing))[:100]}
    if states & set(FAILING) or not states & {State.REPLACED, State.REMOVED}:
        return
    for place, column in draft.spare():
        if len(set(column.sample)) <= MOST_UNKNOWN and not column.holds_dates:
            senses = {state_of(word) for word in words_in(draft, column) if word}
            if State.FAILED in senses and None not in senses:
                draft.assign(why, place)
                return
            if State.FAILED in senses:
                draft.guess(
                    f"Column {draft.header(doing)!r} names no failure. Does {column.header!r} say why parts came off?",
                    Choice("no", {"columns": {why: "none"}}),
                    Choice("yes", {"columns": {why: draft.table.name(place)}}),
                )
                return
