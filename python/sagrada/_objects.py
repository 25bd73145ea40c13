"""An object of the detector store."""

import html
import reprlib
from typing import Any

import numpy as np

from ._errors import failure
from ._keys import read_validity

MATRICES = ("ideal", "aligned", "delta", "matrix")

brief = reprlib.Repr()
brief.maxstring, brief.maxother, brief.maxlist, brief.maxdict = 200, 200, 16, 16


class StoreObject:
    """An element, volume, material, condition, surface, table or catalog, as plain values.

    Its fields and its parameters are attributes, which `dir()` lists. Every object has `path`,
    `kind`, `validity` and `parameters`. Matrices are 3 × 4 arrays. A parameter is also
    `object["name"]`, even if a field has its name.
    """

    def __init__(self, fields: dict[str, Any], payload: bytes | None) -> None:
        validity = fields["validity"]
        vars(self).update(_with_matrices(fields))
        self.path: str = fields["path"]
        self.kind: str = fields["kind"]
        self.parameters: dict[str, Any] = fields["parameters"]
        self.validity = read_validity([validity.get("times"), validity.get("runs")])
        if payload is not None:
            self.bytes = payload
        if "placements" in fields:
            self.placements = [_with_matrices(one) for one in fields["placements"]]

    def __getitem__(self, name: str) -> Any:
        if name not in self.parameters:
            hint = f"its parameters are: {', '.join(list(self.parameters)[:20]) or 'none'}"
            raise failure("missing-parameter", f"{self.path} has no parameter `{name}`", hint)
        return self.parameters[name]

    def __contains__(self, name: str) -> bool:
        return name in self.parameters

    def __getattr__(self, name: str) -> Any:
        fields = vars(self)
        if name in fields.get("parameters", {}):
            return fields["parameters"][name]
        raise AttributeError(
            f"{fields.get('path')} has no field or parameter `{name}`", name=name, obj=self
        )

    def __dir__(self) -> list[str]:
        return [*vars(self), *filter(str.isidentifier, self.parameters)]

    def __repr__(self) -> str:
        lines = (
            f"\n  {name}: " + text.replace("\n", "\n" + " " * (len(name) + 4))
            for name, text in self._rows()
        )
        return f"<{self.kind} {self.path}{''.join(lines)}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{html.escape(name)}</th><td style="text-align: left; white-space: pre-wrap">'
            f"{html.escape(text)}</td></tr>"
            for name, text in self._rows()
        )
        return f"<table><caption>{html.escape(f'{self.kind} {self.path}')}</caption>{rows}</table>"

    def _rows(self) -> list[tuple[str, str]]:
        own = [item for item in vars(self).items() if item[0] not in ("path", "kind", "parameters")]
        return [
            (name, str(value) if isinstance(value, np.ndarray) else brief.repr(value))
            for name, value in [*self.parameters.items(), *own]
        ]


def _with_matrices(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: np.reshape(np.array(value, float), (3, 4)) if name in MATRICES else value
        for name, value in fields.items()
    }
