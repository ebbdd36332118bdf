"""Documents."""

from tracer.report.blocks import SIGNATURES as SIGNATURES  # forward
from tracer.report.render.html import TEMPLATES as TEMPLATES  # forward
from tracer.report.render.html import as_html as as_html  # forward
from tracer.report.render.pdf import MARGIN as MARGIN  # forward
from tracer.report.render.pdf import WIDTH as WIDTH  # forward
from tracer.report.render.pdf import as_pdf as as_pdf  # forward
