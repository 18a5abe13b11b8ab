"""Tenors, calendars, day counts, index conventions and schedules."""
