"""Campaigns that measure unattended for months."""
