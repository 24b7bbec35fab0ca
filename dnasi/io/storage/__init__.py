"""Handles bytes, whatever they hold: paths, streams, safe output and temporary storage."""
