"""Judge modules against their warranties, and against the stabilisation check and the gates of IEC 61215."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from tracer.analysis.conformity.assessment import assess
from tracer.analysis.conformity.findings import Conformity, Verdict
from tracer.analysis.conformity.terms import Terms
from tracer.errors import InputError, NotFoundError
from tracer.files.options import ReadOptions
from tracer.module import WARRANTY_RECORD, Datasheet, Module
from tracer.selection import day_of
from tracer.services.datasheets import load_datasheet, type_name
from tracer.services.finding_curves import Curves, Db, Sources, sources_of
from tracer.services.judged_values import Gathering
from tracer.services.modules import borrowed, stored_module
from tracer.services.reading import opened_to_look_up, opened_to_read
from tracer.services.stored_curves import check_selection
from tracer.store import modules as stored
from tracer.store import results
from tracer.store.database import Database
from tracer.store.former_names import former_names

NO_WARRANTY = (
    'No warranty is known. Give one, as in --warranty "90% at 10, 80% at 25", or ask for --stabilisation or --gates.'
)


def verdict(
    curves: Curves = (),
    *,
    module: str | Sequence[str] = (),
    type: str | None = None,
    terms: Terms | None = None,
    save: bool = False,
    db: Db = None,
    **given: Any,
) -> Conformity:
    """Judge Pmp at STC against a warranty: pass, fail or undecided.

    On request it also makes the stabilisation check and the two gates of IEC 61215, whose formulae and limits are
    unconfirmed against the standard. Excluded curves never count.

    Parameters
    ----------
    curves : path, int, Curve, result, Selection, or an iterable of those, optional
        Curves, or tables of key points. Default: the latest stored curves of `module` or `type`.
    module : str or list of str, optional
        Stored modules. With `curves`, the one module that they are of.
    type : str, optional
        A datasheet, for the modules that have none. Alone, it chooses all stored modules of that type.
    terms : Terms, optional
        The warranty, the ratings and the laboratory's uncertainty, as one object.
    save : bool, default False
        Keep the warranty, ratings, tolerances and date of installation with the stored modules.
    db : path or URL, optional
        The database.
    **given
        Any argument of `Terms`, such as `warranty="90% at 10, 80% at 25"`, `age=12` or `uncertainty=2.5`.
        Also `bench`, the bench that measured the files, or any argument of `ReadOptions`, such as `temperature=25`.

    Returns
    -------
    Conformity
        `verdicts`, each with its `outcome`, `sentence`, `pmp`, `pmp_u95` and `limit` [W]; `stabilisation` and `gates`.

    Raises
    ------
    InputError
        If there is no warranty, and no check was asked for.
    """
    stated = {own.name: given.pop(own.name) for own in fields(Terms) if own.name in given}
    terms = replace(terms or Terms(), **stated)
    names = [module] if isinstance(module, str) else list(module)
    sources = sources_of(curves, db, **given)
    if sources.items and names:
        if len(names) > 1:
            raise InputError("With files or ids, --module names the one module that they are of. Give it once.")
        sources = sources_of(sources, module=names[0])
    if save and sources.items and not names:
        raise InputError("--save keeps the terms with a stored module; name it with --module.")
    found = conformity_of(sources, terms, names, type)
    if not found:
        raise InputError(NO_WARRANTY)
    if save:
        _save(sources, terms, names, type)
    return found


def conformity_of(
    sources: Sources,
    terms: Terms | None = None,
    modules: Sequence[str] = (),
    type: str | None = None,
    reading: Sources | None = None,
) -> Conformity:
    """Of the `sources`' items, or else of stored modules. It is empty if there is nothing to judge them against.

    The files after a stress are read with the options and the bench of `reading`, or else of `sources`.
    """
    terms = terms or Terms()
    gathering = Gathering(terms, datasheet_of(type, sources.db) if type else None)
    reading = reading or sources
    gathering.add_after(replace(sources, options=_for_one(reading, modules), bench=reading.bench))
    if sources.items or sources.selection.ids:
        gathering.add_given(replace(sources, failures=[], selected=True))
    else:
        with opened_to_read(sources.db) as database:
            for module in _chosen(database, sources, modules, type):
                gathering.add_module(module)
                if terms.for_module(gathering.modules[module.name]).asks_for_anything:
                    gathering.add_stored(database, module, sources)
    return assess(gathering.sample(), terms, list(dict.fromkeys(gathering.notes)))


def module_verdict(db: Database, module: Module) -> Verdict | None:
    """On a stored module's latest curves; None if it has no warranty."""
    if module.warranty is None:
        return None
    [found] = conformity_of(Sources(db=db), modules=[module.name]).verdicts
    return found


def _for_one(sources: Sources, modules: Sequence[str]) -> ReadOptions:
    """How to read the files after the stress: as those of the one module, if only one is named."""
    return replace(sources.options, module=modules[0]) if len(modules) == 1 else sources.options


def datasheet_of(type: str, db: Db) -> Datasheet:
    """A file's or a list's, or else a stored type's."""
    try:
        return load_datasheet(type)
    except NotFoundError:
        if isinstance(db, Database):
            sheet = stored.stored_type(db, type)
        else:
            with opened_to_look_up(db) as database:
                sheet = stored.stored_type(database, type) if database else None
        if sheet is None:
            raise
        return sheet


def _chosen(db: Database, sources: Sources, modules: Sequence[str], type: str | None) -> list[Module]:
    selection = sources.selection
    check_selection(db, replace(selection, modules=()))
    if names := list(modules or selection.modules or filter(None, [sources.options.module])):
        former = former_names(db)
        return [stored_module(db, name) for name in dict.fromkeys(former.get(name, name) for name in names)]
    if not (type or selection.narrowed):
        raise InputError("Say what to judge: a file, a stored curve's id, --module, --type or --campaign.")
    found = list(stored.load_modules(db).values())
    if type:
        found = [own for own in found if own.datasheet and own.datasheet.name == type_name(type)]
    if selection.narrowed:
        found = [own for own in found if results.page(db, replace(selection, modules=[own.name]), 1, "-id", None)]
    if not found and type:
        raise NotFoundError(f'No stored module of the type "{type}" matches; `tracer module list` shows the types.')
    return found


def _save(sources: Sources, terms: Terms, modules: Sequence[str], type: str | None) -> None:
    with borrowed(sources.db) as database:
        for module in _chosen(database, sources, modules, type):
            if record := terms.record(module):
                stored.add_record(database, module, WARRANTY_RECORD, record)
            if terms.installed:
                stored.save_module(database, Module(module.name, installed=day_of(terms.installed)))
