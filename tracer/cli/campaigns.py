from tracer.cli.commands.campaign import Campaign as Campaign  # forward
from tracer.cli.commands.campaign import app as app  # forward
from tracer.cli.commands.campaign import init as init  # forward
from tracer.cli.commands.campaign import plan as plan  # forward
from tracer.cli.commands.campaign import run as run  # forward
from tracer.cli.commands.campaign import service as service  # forward
from tracer.cli.commands.campaign import status as status  # forward
