"""Record inspections, and set their grades against the degradation rates."""

from tracer.workflows.add_inspection import add_inspection as add_inspection  # forward
from tracer.workflows.grades_against_rates import grades_against_rates as grades_against_rates  # forward
from tracer.workflows.import_inspections import import_inspections as import_inspections  # forward
from tracer.workflows.list_inspections import list_inspections as list_inspections  # forward
from tracer.workflows.photograph import photograph as photograph  # forward
