"""Pipe designs as text, JSON and a page with drawings."""
