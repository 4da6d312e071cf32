"""The network's layers in PyTorch, with the batch normalisation that the export folds away."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from edgesmooth.core.engine.window import Array
from edgesmooth.core.parts.merging.network import ENERGY_FLOOR

# By level. The finest is narrow, since it takes most of the time.
_WIDTHS = (12, 24, 32, 32)
_FILTERS = (12, 12, 8, 8)


class _Energy(nn.Module):
    def __init__(self, count: int) -> None:
        """The filters start as steps and ridges in all directions."""
        super().__init__()
        y, x = np.mgrid[-2:3, -2:3].reshape(2, 1, -1)
        angles = np.linspace(0, np.pi, count // 2, endpoint=False)[:, None]
        across, along = (
            x * np.cos(angles) + y * np.sin(angles),
            y * np.cos(angles) - x * np.sin(angles),
        )
        line = np.exp(-(across**2) / 1.2 - along**2 / 4)
        filters = np.concatenate([across * line, (1 - 2 * across**2) * line])
        filters /= np.linalg.norm(filters, axis=1, keepdims=True)
        self.matrix = nn.Parameter(torch.tensor(filters, dtype=torch.float32))
        self.mean = torch.full((count,), -3.0)

    def filters(self) -> Any:
        return self.matrix - self.matrix.mean(1, keepdim=True)

    def forward(self, components: Any) -> Any:
        padded = functional.pad(components, (2, 2, 2, 2), mode="replicate")
        filters = self.filters().view(-1, 1, 5, 5)
        total: Any = sum(functional.conv2d(one, filters).square() for one in padded.split(1, 1))
        energy = torch.log(total + ENERGY_FLOOR) - self.mean[:, None, None]
        return energy.contiguous(memory_format=torch.channels_last)

    def exported(self) -> Any:
        return torch.column_stack([self.filters(), -self.mean])


class _Convolution(nn.Module):
    def __init__(self, inputs: int, outputs: int, side: int, normalised: bool = True) -> None:
        super().__init__()
        self._side, taps = side, inputs * side**2
        self.matrix = nn.Parameter(
            torch.randn(outputs, taps) / taps**0.5 / (1 if normalised else 3)
        )
        self.norm = nn.BatchNorm2d(outputs, momentum=0.02) if normalised else None
        self.bias = None if normalised else nn.Parameter(torch.tensor([-2.0, -2.0, 1.0]))

    def forward(self, planes: Any) -> Any:
        kernels = self.matrix.view(len(self.matrix), -1, self._side, self._side)
        kernels = kernels.contiguous(memory_format=torch.channels_last)
        result = functional.conv2d(planes, kernels, self.bias, padding=self._side // 2)
        return self.norm(result) if self.norm else result

    def exported(self) -> Any:
        norm: Any = self.norm
        if not norm:
            return torch.column_stack([self.matrix, self.bias])
        gain = norm.weight / (norm.running_var + norm.eps).sqrt()
        return torch.column_stack(
            [self.matrix * gain[:, None], norm.bias - gain * norm.running_mean]
        )


class TorchLayers(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self._made: dict[str, Any] = {}
        self._registered = nn.ModuleList()

    def energy(self, name: str, components: Any) -> Any:
        return self._layer(name, _Energy, _FILTERS[_level(name)])(components)

    def convolve(self, name: str, *planes: Any, rectified: bool = True) -> Any:
        joined = torch.cat(planes, 1) if len(planes) > 1 else planes[0]
        outputs = _WIDTHS[_level(name)] if rectified else 3
        result = self._layer(name, _Convolution, joined.shape[1], outputs, 3, rectified)(joined)
        return functional.relu(result) if rectified else result

    def halve(self, planes: Any) -> Any:
        return functional.avg_pool2d(planes, 2)

    def add_coarse(self, name: str, fine: Any, coarse: Any) -> Any:
        mixed = self._layer(name, _Convolution, coarse.shape[1], fine.shape[1], 1)(coarse)
        return fine + functional.interpolate(mixed, scale_factor=2)

    def hidden_matrices(self) -> list[Any]:
        return [layer.matrix for layer in self._made.values() if getattr(layer, "norm", None)]

    def exported(self) -> dict[str, Array]:
        return {name: layer.exported().detach().numpy() for name, layer in self._made.items()}

    def _layer(self, name: str, kind: Any, *arguments: Any) -> Any:
        if name not in self._made:
            self._made[name] = kind(*arguments)
            self._registered.append(self._made[name])
        return self._made[name]


def _level(name: str) -> int:
    return int(next(filter(str.isdigit, name)))
