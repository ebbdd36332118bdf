"""Blocks about curves."""

from tracer.report.content.bench import bench_blocks as bench_blocks  # forward
from tracer.report.content.budget import budget_blocks as budget_blocks  # forward
from tracer.report.content.coefficients import coefficient_blocks as coefficient_blocks  # forward
from tracer.report.content.curve import AMPERES as AMPERES  # forward
from tracer.report.content.curve import MOST_DRAWN as MOST_DRAWN  # forward
from tracer.report.content.curve import VOLTS as VOLTS  # forward
from tracer.report.content.curve import drawn as drawn  # forward
from tracer.report.content.curve import flag_texts as flag_texts  # forward
from tracer.report.content.curve import iv_charts as iv_charts  # forward
from tracer.report.content.curve import key_point_table as key_point_table  # forward
from tracer.report.content.curve import name_of as name_of  # forward
from tracer.report.content.curve import result_blocks as result_blocks  # forward
from tracer.report.content.curve import results_table as results_table  # forward
from tracer.report.content.fit import fit_blocks as fit_blocks  # forward
from tracer.report.content.fit import fit_charts as fit_charts  # forward
from tracer.report.content.fit import fits_table as fits_table  # forward
from tracer.report.content.translation import translation_blocks as translation_blocks  # forward
