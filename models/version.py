"""The package version, here so that a result can record it."""

VERSION = "0.1.0"
