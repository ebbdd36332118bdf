"""Service files that keep a campaign running."""

import shlex
import sys
from pathlib import Path
from subprocess import list2cmdline
from xml.sax.saxutils import escape

from tracer.campaign.spec import load_campaign
from tracer.store.database import Location, database_url, describe


def service_file(campaign: str | Path, db: Location, windows: bool) -> str:
    """A systemd unit, or a Windows scheduled task, that starts the campaign at boot and after a crash."""
    import getpass

    spec, _, path = load_campaign(campaign)
    url = database_url(db)
    # The password stays out of a file that every user can read.
    where = describe(url) if url.drivername == "sqlite" else describe(url._replace(password=None))
    command = [sys.executable, "-m", "tracer", "campaign", "run", str(path.resolve()), "--db", where]
    if windows:
        return f"""<!-- Save as task.xml, then: schtasks /Create /TN tracer /XML task.xml /RU USER /RP * -->
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <Triggers><BootTrigger><Enabled>true</Enabled></BootTrigger></Triggers>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
    <RestartOnFailure><Interval>PT1M</Interval><Count>255</Count></RestartOnFailure>
  </Settings>
  <Actions><Exec>
    <Command>{escape(command[0])}</Command>
    <Arguments>{escape(list2cmdline(command[1:]))}</Arguments>
  </Exec></Actions>
</Task>"""
    return f"""# Save as /etc/systemd/system/tracer-campaign.service, then: systemctl enable --now tracer-campaign
# A PostgreSQL password belongs in this user's ~/.pgpass.
[Unit]
Description=tracer campaign {spec.name}
After=network-online.target time-sync.target
StartLimitIntervalSec=0

[Service]
User={getpass.getuser()}
ExecStart={shlex.join(command).replace("%", "%%").replace("$", "$$")}
Restart=on-failure
RestartSec=30
RestartPreventExitStatus=2
TimeoutStopSec=120
# Where every user finds the mark of an unsafe bench, also after a reboot.
StateDirectory=tracer
StateDirectoryMode=1777

[Install]
WantedBy=multi-user.target"""
