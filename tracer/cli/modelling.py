from tracer.cli.commands.forecast import forecast as forecast  # forward
from tracer.cli.commands.performance import performance as performance  # forward
from tracer.cli.commands.thermal import WeatherFile as WeatherFile  # forward
from tracer.cli.commands.thermal import app as thermal_app  # forward  # noqa: F401
from tracer.cli.commands.thermal import thermal_fit as thermal_fit  # forward
from tracer.cli.commands.thermal import thermal_predict as thermal_predict  # forward
from tracer.cli.main import app as app  # forward
from tracer.cli.options import Log as Log  # forward
from tracer.cli.options import ThermalModel as ThermalModel  # forward
