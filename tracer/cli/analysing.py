from tracer.cli.commands.analyze import analyze as analyze  # forward
from tracer.cli.commands.coefficients import coefficients as coefficients  # forward
from tracer.cli.commands.fit import fit as fit  # forward
from tracer.cli.commands.translate import translate as translate  # forward
from tracer.cli.main import app as app  # forward
from tracer.cli.results import MOST_IN_FULL as MOST_IN_FULL  # forward
from tracer.cli.results import MOST_PLOTTED as MOST_PLOTTED  # forward
