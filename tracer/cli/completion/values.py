"""The values that a parameter may take: fixed choices, and the names of benches, modules and campaigns."""

from tracer._support.background import ends_within, in_background
from tracer._support.folders import named_files
from tracer.cli.catalogue import Parameter
from tracer.cli.completion.scripts import SCRIPTS
from tracer.cli.paths import PathKind
from tracer.errors import TracerError
from tracer.flags import SEARCHABLE
from tracer.technology import Technology

DATABASE_PATIENCE = 3.0  # s; a server that is away must not hang the shell

THERMAL_MODELS = "noct noct-1p noct-2p ross king servant mattei faiman"
# By the parameter's name, or by its command (or group) and name, which goes first. A test holds them to the help.
CHOICES = {
    "bounds": "curve paper",
    "current_unit": "A mA uA mA/cm2 A/cm2",
    "device_kind": "responsivity eqe",
    "direction": "forward reverse both",
    "hold": "mpp voltage voc isc asymptotic",
    "method": "emery astm",
    "model": "ddm ddm-free sdm",
    "power_unit": "W mW uW mW/cm2 W/m2",
    "procedure": "1 2 2-2009 3 4",
    "reference_kind": "responsivity eqe",
    "technology": " ".join(Technology),
    "time_unit": "ms s min h d",
    "voltage_unit": "V mV",
    "completion shell": " ".join(SCRIPTS),
    "db kind": "exclude move correction restore",
    "degradation method": "auto pairwise yoy linear",
    "demo name": "segbefia temperature nehme damp-heat",
    "forecast mode": "pid lid lid-amorphous uv peck braisaz braisaz-linear",
    "forecast preset": "nehme nehme-printed",
    "forecast show": "pmp retained ff isc voc imp vmp rs rsh iph i01 iv output",
    "list sort": "id time irradiance temperature pmp",
    "performance against": "temperature ambient irradiance wind voltage",
    "performance each": "temperature ambient irradiance wind thermal",
    "performance thermal": THERMAL_MODELS,
    "read kind": "curves logs key-points weather",
    "sim traced": "sweep check status safe",
    "stability rule": "medians nomad",
    "thermal against": "irradiance ambient wind",
    "thermal each": "irradiance ambient wind model",
    "thermal model": THERMAL_MODELS,
}
# The folder of the configuration whose files a parameter names.
FOLDERS = {
    "bench": "benches",
    "format": "formats",
    "type": "modules",
    "bench name": "benches",
    "bench template": "benches",
    "campaign campaign": "campaigns",
    "campaign template": "campaigns",
}
MODULES = ("module", "inspect name", "module name", "module old", "module source", "module into")


def _stored(table: str, db: str | None) -> list[str]:
    from tracer.store.names import stored_names

    found = in_background(lambda: stored_names(table, db))
    try:
        return found.result() if ends_within(found, DATABASE_PATIENCE) else []
    except TracerError:  # the command itself will say what is wrong with the database
        return []


def _takes_a_datasheet(parameter: Parameter) -> bool:
    """Where --module only selects stored curves, datasheets would be in the way."""
    return parameter.path is PathKind.DATASHEET and "datasheet" in parameter.help


def takes_files(parameter: Parameter) -> bool:
    return _takes_a_datasheet(parameter) or parameter.path not in (None, PathKind.DATASHEET)


def choices_of(command: tuple[str, ...], parameter: Parameter) -> list[str]:
    return CHOICES.get(f"{command[0]} {parameter.name}", CHOICES.get(parameter.name, "")).split()


def values_of(command: tuple[str, ...], parameter: Parameter, db: str | None) -> list[str]:
    keys = (f"{command[0]} {parameter.name}", parameter.name)
    found = choices_of(command, parameter)
    if parameter.name == "flag":
        found += SEARCHABLE
    if any(key in MODULES for key in keys):
        found += _stored("modules", db)
        if _takes_a_datasheet(parameter):
            found += named_files("modules")
    if parameter.name == "campaign" and (parameter.flags or command == ("campaign", "status")):
        found += _stored("campaigns", db)
    if folder := next((FOLDERS[key] for key in keys if key in FOLDERS), None):
        found += named_files(folder)
    return found
