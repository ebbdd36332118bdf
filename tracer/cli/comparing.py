from tracer.cli.commands.degradation import degradation as degradation  # forward
from tracer.cli.commands.demo import demo as demo  # forward
from tracer.cli.commands.inspect import Day as Day  # forward
from tracer.cli.commands.inspect import app as inspect_app  # forward  # noqa: F401
from tracer.cli.commands.inspect import inspect_add as inspect_add  # forward
from tracer.cli.commands.inspect import inspect_import as inspect_import  # forward
from tracer.cli.commands.inspect import inspect_list as inspect_list  # forward
from tracer.cli.commands.inspect import inspect_table as inspect_table  # forward
from tracer.cli.commands.report import report as report  # forward
from tracer.cli.main import app as app  # forward
