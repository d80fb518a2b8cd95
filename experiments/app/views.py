"""The five steps. A form makes a new draft and sends the browser on to it; showing one changes nothing."""

import io
from collections.abc import Callable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from flask import Flask, abort, redirect, request, send_file, url_for
from flask.typing import ResponseReturnValue as Page
from jinja2 import PackageLoader
from werkzeug.exceptions import HTTPException

from analytic.errors import InputError
from experiments.app import reading_form
from experiments.app.drafts import USES, Draft
from experiments.app.fields import UP_TO, Field, applied, texts_of
from experiments.app.prices_form import PricesForm
from experiments.app.shown import Read
from experiments.app.terms import fields_named, plain
from experiments.app.uploads import uploaded
from experiments.app.workers import Job, Worker
from experiments.inputs.scenario import EXAMPLES, example_text
from experiments.records.cells.grid import MOST_MEGABYTES
from experiments.records.questions import Question
from experiments.report.formatting import sentence
from experiments.report.templates import environment

MOST_BYTES = (MOST_MEGABYTES + 1) * 1_000_000
STEPS = {"file": "File", "questions": "Questions", "prices": "Prices", "advice": "Advice", "take": "Take it away"}
_EXAMPLES = {
    "log": "A workshop log of 12 buses (synthetic)",
    "tread": "Tread depths of two brands (synthetic)",
    "bus-tire": "The paper's bus tire",
}
_PATIENCE = 1.5
"""The seconds for which a request waits for its work, before the page shows progress instead."""
_SORRY = {
    404: "There is no such page. The work of an earlier start of wearout is not kept.",
    413: f"The files are larger than the limit of {MOST_MEGABYTES:,} MB; split or trim them.",
    500: "wearout has met a fault of its own. The terminal that started it has the details.",
}


class _Unfinished(Exception):
    def __init__(self, job: Job) -> None:
        self.job = job


def _said(message: object) -> str:
    """As a sentence, unless it begins with the name of a file."""
    text = plain(str(message))
    return (text if "." in text.partition(" ")[0] else sentence(text)).removesuffix(".") + "."


def _asked_for(question: Question) -> list[Field]:
    """The fields that it names, and that none of its answers fills."""
    answered = {key for answer in question.readings for key in answer.options}
    return [entry for entry in fields_named(question.text) if entry.path[-1] not in answered]


class Pages:
    """`quick` reads and advises, and keeps the fits. `slow` simulates."""

    def __init__(self, home: Path, quick: Worker, slow: Worker) -> None:
        self._home, self._quick, self._slow = home, quick, slow
        self._drafts: dict[str, Draft] = {}
        self._templates = environment(PackageLoader("experiments.app", "pages"))
        self._templates.filters["said"] = _said
        self._templates.globals |= {"url": url_for, "steps": STEPS, "up_to": UP_TO, "most_bytes": MOST_BYTES}

    def application(self) -> Flask:
        app = Flask(__name__, static_folder=None)
        app.config.update(MAX_CONTENT_LENGTH=MOST_BYTES, MAX_FORM_MEMORY_SIZE=2_000_000, MAX_FORM_PARTS=5_000)
        step = f"<any({', '.join(STEPS)}):step>"
        app.add_url_rule("/", "start", self._start, methods=["GET", "POST"])
        app.add_url_rule("/<any('app.css', 'app.js'):name>", "asset", self._asset)
        app.add_url_rule(f"/<key>/{step}", "step", self._step, methods=["GET", "POST"])
        app.add_url_rule("/<key>/download/<name>", "download", self._download)
        app.register_error_handler(HTTPException, self._sorry)
        return app

    def _page(self, name: str, **values: Any) -> Page:
        values = {"draft": None, "step": "file", "faults": {}, "job": None, "read": None} | values
        return self._templates.get_template(f"{name}.html").render(values), 422 if values["faults"] else 200

    def _sorry(self, error: HTTPException) -> Page:
        said = _SORRY.get(error.code or 500, "That request could not be understood.")
        return self._page("start", examples=_EXAMPLES, faults={"": said})[0], error.code or 500  # type: ignore[index, return-value]

    def _asset(self, name: str) -> Page:
        own = resources.files("experiments.app").joinpath("pages", name).read_text("utf-8")
        if name == "app.js":
            return own, {"Content-Type": "text/javascript; charset=utf-8"}
        kit = resources.files("experiments.report").joinpath("page.css").read_text("utf-8")
        return kit + own, {"Content-Type": "text/css; charset=utf-8"}

    def _to(self, draft: Draft, step: str) -> Page:
        self._drafts[draft.id] = draft
        return redirect(url_for("step", key=draft.id, step=step), 303)

    def _start(self) -> Page:
        if request.method == "GET":
            return self._page("start", examples=_EXAMPLES)
        try:
            if (name := request.form.get("example")) in _EXAMPLES:
                draft = uploaded(self._home, [(EXAMPLES[name], io.BytesIO(example_text(name).encode()))])
            else:
                draft = self._uploaded(None)
        except InputError as error:
            return self._page("start", examples=_EXAMPLES, faults={"": str(error)})
        return self._to(draft, "file" if draft.tables else "prices")

    def _uploaded(self, before: Draft | None) -> Draft:
        files = [(file.filename, file.stream) for file in request.files.getlist("files") if file.filename]
        return uploaded(self._home, files, before, request.form.get("action") == "newer")

    def _step(self, key: str, step: str) -> Page:
        draft, action = self._drafts.get(key) or abort(404), request.form.get("action", "")
        if action in ("cancel", "again"):
            for worker in (self._quick, self._slow):
                (worker.cancel if action == "cancel" else worker.forget)(draft.id, draft.reading_id)
            return self._to(draft, step)
        if step in ("file", "questions") and not draft.tables:
            return redirect(url_for("start"), 303)
        try:
            read = self._finished(self._quick.job(draft.reading_id, "read", draft)) if draft.tables else Read()
            if step in ("file", "questions"):
                return self._record(draft, step, read, action)
            if not read.is_usable:
                return self._to(draft, "file" if read.error else "questions")
            return self._priced(draft, step, PricesForm(draft, read.known))
        except _Unfinished as unfinished:
            return self._page("waiting", draft=draft, step=step, job=unfinished.job)

    def _finished(self, job: Job) -> Any:
        job.ended.wait(_PATIENCE if request.method == "GET" else None)
        if job.state != "done":
            raise _Unfinished(job)
        return job.result

    def _record(self, draft: Draft, step: str, read: Read, action: str) -> Page:
        faults: dict[str, str] = {}
        if request.method == "POST":
            try:
                changed = self._changed(draft, read, action, faults)
            except InputError as error:
                faults[action if action in ("filter", "parts") else ""] = str(error)
            if not faults:
                return self._to(changed, "questions" if "onward" in request.form else step)
        texts = texts_of(reading_form.SETTINGS, draft.document) | {"parts": reading_form.parts_text(draft)}
        job = None
        if step == "questions" and not read.error:
            (job := self._quick.job(draft.reading_id, "timeline", draft)).ended.wait(0.1)
        shown = {"texts": texts | request.form.to_dict(), "named": fields_named(read.error), "uses": USES}
        shown["asked_for"] = [_asked_for(question) for question in read.questions]
        return self._page(step, draft=draft, step=step, read=read, faults=faults, job=job, form=reading_form, **shown)

    def _changed(self, draft: Draft, read: Read, action: str, faults: dict[str, str]) -> Draft:
        form = request.form

        def settings() -> Draft:
            document, wrong = applied(reading_form.SETTINGS, draft.document, form)
            faults.update(wrong)
            return draft.having(document)

        def answers() -> Draft:
            asked = [(own, form.get(f"question-{place}", type=int)) for place, own in enumerate(read.questions)]
            given, stated = [own.readings[choice].options for own, choice in asked if choice is not None], settings()
            if not (given or faults or stated != draft):
                raise InputError("choose an answer first")
            return stated.answered(given)

        actions: Mapping[str, Callable[[], Draft]] = {
            "add": lambda: self._uploaded(draft),
            "newer": lambda: self._uploaded(draft),
            "uses": lambda: draft.using(
                {name: form.get(f"use-{place}", "") for place, name in enumerate(draft.tables)}
            ),
            "roles": lambda: reading_form.with_roles(draft, read.glimpse, form) if read.glimpse else draft,
            "settings": settings,
            "answers": answers,
            "filter": lambda: reading_form.with_filter(draft, form),
            "parts": lambda: reading_form.with_parts(draft, form.get("parts", "")),
            "by": lambda: draft.reading_with(by=form.get("by"), groups_are=None),
            "undo": lambda: reading_form.without(draft, int(form["place"])),
        }
        try:
            return actions[action]()
        except InputError:
            raise
        except (LookupError, ValueError):  # no form of ours sends that
            abort(400)

    def _priced(self, draft: Draft, step: str, form: PricesForm) -> Page:
        faults: dict[str, str] = {}
        if request.method == "POST":
            changed, faults = form.filled(request.form)
            if not faults:
                if changed != draft:
                    self._slow.forget(draft.id, request.form.get("shown") or draft.id)
                return self._to(changed, onward if (onward := request.form.get("onward")) in STEPS else "advice")
        shown = {"draft": draft, "step": step, "form": form, "texts": form.texts | request.form.to_dict()}
        if step == "prices":
            return self._page(step, faults=faults, **shown)
        if not form.is_settled:
            return self._to(draft, "prices")
        (job := self._quick.job(draft.id, "advise", draft)).ended.wait(_PATIENCE)
        advised, proved = job.result, None
        if advised:
            job = self._slow.job(draft.id, "prove", draft, advised.scenario)
            proved = job.result
        elif job.error and (name := form.field_of(job.error)):
            return self._page("prices", faults={name: job.error}, **shown | {"step": "prices"})
        return self._page(step, advised=advised, proved=proved, job=None if proved else job, faults=faults, **shown)

    def _download(self, key: str, name: str) -> Page:
        draft = self._drafts.get(key) or abort(404)
        advised = (draft.is_priced and self._quick.job(draft.id, "advise", draft).result) or abort(404)
        if name == "scenario.toml":
            return send_file(io.BytesIO(advised.scenario.encode()), "application/toml", True, name)
        proved = self._slow.job(draft.id, "prove", draft, advised.scenario).result or abort(404)
        return send_file(proved.files.get(name) or abort(404), as_attachment=True, download_name=name)
