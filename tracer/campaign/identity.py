"""Whether a file is the campaign that a database knows by its name, or only has the same name."""

import socket
from contextlib import suppress
from pathlib import Path

from tracer._support.toml_files import read_toml
from tracer.campaign.spec import CampaignSpec
from tracer.curve import Json
from tracer.errors import InputError

ORIGIN = "origin"  # the key, in a stored definition, of the computer and the file that it was last run from
LATER_KEYS = ("lamp", "between", "hold")  # stored only where a file uses them
MOST_EDITS = 1  # among bench, modules, start and place, in a file that is not where the campaign's was


def origin_of(file: Path) -> Json:
    return {"host": socket.gethostname(), "file": str(file.resolve())}


def definition_of(spec: CampaignSpec) -> Json:
    """Without the webhook, whose address is often its password."""
    definition = spec.model_dump(mode="json", exclude={"alerts": {"webhook"}})
    if spec.sweep.soak is None:
        del definition["sweep"]["soak"]
    return {key: value for key, value in definition.items() if key not in LATER_KEYS or key in spec.model_fields_set}


def stored_spec(definition: Json) -> CampaignSpec:
    return CampaignSpec.model_validate({key: value for key, value in definition.items() if key != ORIGIN})


def _position(spec: CampaignSpec) -> tuple[float, float] | None:
    return (spec.site.latitude, spec.site.longitude) if spec.site else None


def _count_edits(spec: CampaignSpec, stored: CampaignSpec) -> int:
    edits = [
        Path(spec.bench).name != Path(stored.bench).name,
        set(spec.modules) != set(stored.modules),
        spec.start != stored.start,
        _position(spec) != _position(stored),
    ]
    return edits.count(True)


def _resembles(spec: CampaignSpec, stored: CampaignSpec) -> bool:
    return bool(set(spec.modules) & set(stored.modules)) and _count_edits(spec, stored) <= MOST_EDITS


def _still_claims(file: Path, name: str) -> bool:
    with suppress(InputError, OSError):
        return bool(read_toml(file).get("name", file.stem) == name)
    return False


def _share_a_bench(file: Path, other: Path, spec: CampaignSpec) -> bool:
    """Even equal files are two campaigns if each has its own bench file beside it."""
    own, others = file.parent / spec.bench, other.parent / str(read_toml(other).get("bench", spec.bench))
    return not own.is_file() or own.resolve() == others.resolve()


def require_kept_site(spec: CampaignSpec, definition: Json) -> None:
    if definition.get("site") and not (spec.site or spec.lamp):
        raise InputError(
            f'Campaign "{spec.name}" has run outdoors, but its file has no [site] now. Put that back, or add [lamp] '
            "if it has moved indoors."
        )


def require_same_campaign(spec: CampaignSpec, file: Path, definition: Json) -> None:
    """`definition` is what is stored under the campaign's name. Older ones do not say where their file was."""
    origin = definition.get(ORIGIN)
    other = Path(origin["file"]) if origin and origin["host"] == socket.gethostname() else None
    if other == file.resolve():
        return
    stored = stored_spec(definition)
    is_named = "name" in read_toml(file)
    if other and _still_claims(other, spec.name):
        is_copy = read_toml(file) == read_toml(other) or (is_named and not _count_edits(spec, stored))
        if other.samefile(file) or (is_copy and _share_a_bench(file, other, spec)):
            return
        remedy = f"remove {other} first"
    elif is_named or _resembles(spec, stored):
        return
    else:
        remedy = f'add name = "{spec.name}"'
    source = f" from {origin['file']}" if origin else ""
    raise InputError(
        f'This database already has a campaign "{spec.name}"{source}, which measures {", ".join(stored.modules)} '
        f'since {stored.start}. Give {file} a `name` of its own, such as name = "{spec.name}-2" in its first line. '
        f"If it is that same campaign, {remedy}."
    )
