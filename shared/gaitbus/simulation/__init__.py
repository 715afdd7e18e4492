"""Simulated phones. They exercise the plumbing and say nothing about accuracy."""
