"""`tracer completion`."""

import sys
from typing import Annotated

from typer import Argument

from tracer.cli.options import Common
from tracer.cli.output import finish
from tracer.cli.registering import command, single
from tracer.errors import InputError

app = single()


@command(app, "completion", "tracer completion bash")
def completion(common: Common, shell: Annotated[str, Argument(help="bash, zsh, fish or powershell.")]) -> None:
    """Print a script that makes Tab complete these commands.

    To turn it on, add one line to your shell's start-up file:

    \b
    bash, in ~/.bashrc:
      eval "$(tracer completion bash)"
    zsh, in ~/.zshrc:
      eval "$(tracer completion zsh)"
    fish, in ~/.config/fish/config.fish:
      tracer completion fish | source
    PowerShell, in $PROFILE:
      tracer completion powershell | Out-String | Invoke-Expression
    """
    from tracer.cli.completion.scripts import SCRIPTS

    script = SCRIPTS.get(shell.lower())
    if script is None:
        raise InputError(f'There is no completion for "{shell}". Choose from {", ".join(SCRIPTS)}.')
    if common.json:
        finish(common, {"shell": shell.lower(), "script": script}, list)
    else:
        sys.stdout.buffer.write(f"{script}\n".encode())  # Git's bash on Windows takes no carriage returns
