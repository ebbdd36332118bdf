"""The unattended runner: schedule, ledger, alerts and service files."""
