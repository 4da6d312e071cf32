"""Edge-Preserving Smoothing. QGIS is imported only when the plugin is asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .provider import Plugin, Provider

__all__ = ["register"]


def classFactory(iface: object) -> Plugin:
    from .provider import Plugin

    return Plugin(iface)


def register() -> Provider:
    """Add the algorithms to Processing in a standalone script, once QGIS is initialised."""
    from .provider import add_provider

    return add_provider()
