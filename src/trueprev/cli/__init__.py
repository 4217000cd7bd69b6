"""The `trueprev` command."""
