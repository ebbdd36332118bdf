"""Blocks about models."""

from tracer.report.content.forecast import forecast_blocks as forecast_blocks  # forward
from tracer.report.content.performance import performance_blocks as performance_blocks  # forward
from tracer.report.content.thermal import thermal_blocks as thermal_blocks  # forward
