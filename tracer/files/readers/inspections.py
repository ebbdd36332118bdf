from tracer.files.readers.chamber_tests import read_chamber_test as read_chamber_test  # forward
from tracer.files.readers.inspection_sheets import read_inspection_sheet as read_inspection_sheet  # forward
from tracer.files.readers.photographs import read_photograph as read_photograph  # forward
from tracer.files.readers.temperature_matrices import read_temperature_matrix as read_temperature_matrix  # forward
