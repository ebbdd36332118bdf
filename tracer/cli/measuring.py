from tracer.cli.commands.bench import BenchArgument as BenchArgument  # forward
from tracer.cli.commands.bench import app as bench_app  # forward  # noqa: F401
from tracer.cli.commands.bench import bench_check as bench_check  # forward
from tracer.cli.commands.bench import bench_init as bench_init  # forward
from tracer.cli.commands.bench import bench_safe as bench_safe  # forward
from tracer.cli.commands.bench import bench_scan as bench_scan  # forward
from tracer.cli.commands.bench import bench_status as bench_status  # forward
from tracer.cli.commands.sim import app as sim_app  # forward  # noqa: F401
from tracer.cli.commands.sim import sim_play as sim_play  # forward
from tracer.cli.commands.sim import sim_serve as sim_serve  # forward
from tracer.cli.commands.sweep import sweep as sweep  # forward
from tracer.cli.main import app as app  # forward
from tracer.cli.output import sketch_block as sketch_block  # forward
