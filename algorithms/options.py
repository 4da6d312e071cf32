"""Kinds of plain parameter: how each is declared to QGIS, and how its value is read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameters,
    QgsProcessingParameterString,
)

from ..core.errors import EdgeSmoothError, require_range
from . import compat, text

Values = dict[str, Any]


def described(parameter: Any, help_text: str, advanced: bool = False) -> Any:
    parameter.setHelp(help_text)
    if advanced:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameter


def typed_text(parameter: Any, values: Values, context: QgsProcessingContext) -> str:
    """A value as text, also when a script passes a list."""
    given = values.get(parameter.name())
    if not isinstance(given, str) and hasattr(given, "__iter__"):
        return ", ".join(map(str, given))  # type: ignore[arg-type]
    return str(QgsProcessingParameters.parameterAsString(parameter, values, context)).strip()


@dataclass(frozen=True)
class Option:
    """A parameter whose name, in lower case, is that of a setting."""

    name: str
    label: str
    help: str
    advanced: bool = False
    dialog: Any = None  # Where the dialog starts, if not on the default that scripts keep.

    def declare(self, default: Any) -> Any:
        parameter = self._parameter(default)
        if self.dialog is not None:
            parameter.setGuiDefaultValueOverride(self._parameter(self.dialog).defaultValue())
        return described(parameter, self.help, self.advanced)

    def _parameter(self, default: Any) -> Any:
        raise NotImplementedError

    def read(self, parameter: Any, values: Values, context: QgsProcessingContext) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Number(Option):
    """The bounds are for the dialog. The settings check the value, and name the range."""

    low: float | None = None
    high: float | None = None
    whole: bool = False

    def _parameter(self, default: float | None) -> Any:
        kind = compat.INTEGER if self.whole else compat.DOUBLE
        parameter = QgsProcessingParameterNumber(
            self.name, self.label, kind, default, default is None
        )
        if self.low is not None:
            parameter.setMinimum(self.low)
        if self.high is not None:
            parameter.setMaximum(self.high)
        if default is not None and not self.whole:
            parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
        return parameter

    def read(self, parameter: Any, values: Values, context: QgsProcessingContext) -> float | None:
        typed = typed_text(parameter, values, context)
        if not typed:
            return parameter.defaultValue()
        try:
            value = float(typed)
        except ValueError:
            raise EdgeSmoothError(
                f"{self.name} is {typed!r}, so give a number such as 1.5."
            ) from None
        exact = self.whole or typed.lstrip("-").isdigit()
        if exact and math.isfinite(value) and value == int(value):
            return int(typed) if typed.lstrip("-").isdigit() else int(value)
        return value


@dataclass(frozen=True)
class Choice(Option):
    values: Sequence[str] = ()
    labels: Sequence[str] = ()

    def _parameter(self, default: str) -> Any:
        return QgsProcessingParameterEnum(
            self.name, self.label, list(self.labels), False, self.values.index(default)
        )

    def read(self, parameter: Any, values: Values, context: QgsProcessingContext) -> str:
        index: Any = Number(self.name, "", "", whole=True).read(parameter, values, context)
        require_range(self.name, index, 0, len(self.values) - 1, whole=True)
        return self.values[int(index)]


class Flag(Option):
    def _parameter(self, default: bool) -> Any:
        return QgsProcessingParameterBoolean(self.name, self.label, default)

    def read(self, parameter: Any, values: Values, context: QgsProcessingContext) -> bool:
        return bool(QgsProcessingParameters.parameterAsBoolean(parameter, values, context))


class Text(Option):
    def _parameter(self, default: object) -> Any:
        return QgsProcessingParameterString(self.name, self.label, None, False, True)

    def read(self, parameter: Any, values: Values, context: QgsProcessingContext) -> Any:
        return typed_text(parameter, values, context) or None


class NumberList(Text):
    def read(
        self, parameter: Any, values: Values, context: QgsProcessingContext
    ) -> list[float] | None:
        return text.numbers(self.name, typed_text(parameter, values, context)) or None


class CreationOptions(Text):
    def read(self, parameter: Any, values: Values, context: QgsProcessingContext) -> list[str]:
        return text.creation_options(typed_text(parameter, values, context))
