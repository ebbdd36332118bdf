from tracer.cli.commands.db import app as db_app  # forward  # noqa: F401
from tracer.cli.commands.db import db_backup as db_backup  # forward
from tracer.cli.commands.db import db_check as db_check  # forward
from tracer.cli.commands.db import db_copy as db_copy  # forward
from tracer.cli.commands.export import export as export  # forward
from tracer.cli.commands.import_files import import_files as import_files  # forward
from tracer.cli.commands.list_curves import list_curves as list_curves  # forward
from tracer.cli.commands.module import app as module_app  # forward  # noqa: F401
from tracer.cli.commands.module import module_add as module_add  # forward
from tracer.cli.commands.module import module_list as module_list  # forward
from tracer.cli.commands.replay import replay as replay  # forward
from tracer.cli.commands.show import show as show  # forward
from tracer.cli.main import app as app  # forward
