"""A page of `view`, read back without a browser, and small products to put on one."""

import base64
import json
import zlib
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser
from pathlib import Path

import numpy as np

import bisarcli
from bisarcli.geometry.grid import Grid
from bisarcli.product.layout import GroundLayout
from support.scenarios import compressed, scenario

HOSTILE = "</script><img src=x onerror=alert(1)><b>$x$ &amp; %{y}"
ORIGIN = {"latitude_deg": -16.8, "longitude_deg": 179.9999, "height_m": 40}  # the image straddles the date line
TARGETS = [
    {"position_m": [1.2, -0.8, 0], "name": HOSTILE},
    {"position_m": [37.6, 21.2, 0], "amplitude": 0.5, "phase_deg": 60},
]


@cache
def echoes():
    return compressed(scenario(origin=ORIGIN, targets=TARGETS)).ready()


@cache
def image():
    return bisarcli.backproject(echoes(), grid="-30:60:0.4,-24:44:0.4").ready()


def speckle(rows, columns, bright):
    """An image of 1 m pixels far from the targets, with one pixel 60 dB up."""
    data = np.random.default_rng(1).standard_normal((rows, 2 * columns), np.float32).view(np.complex64)
    data[bright] = 1000j
    grid = Grid.parse(f"100:{99 + columns}:1,100:{99 + rows}:1")
    return replace(image(), data=data, layout=GroundLayout(grid))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.texts, self.tags, self.attributes, self._open = {}, [], set(), None
        self.feed(Path(path).read_text())
        self.contents = json.loads(self.texts["contents"])
        self.sheets = self.contents["sheets"]

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= set(dict(attributes))
        self._open = dict(attributes).get("id", tag)

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, text):
        self.texts[self._open] = self.texts.get(self._open, "") + text

    def level(self, sheet=0, layer="samples", level=0, carrier_out=False):
        """Complex samples at level 0, and amplitudes above it. NaN where a tile was left out."""
        layer = self.sheets[sheet]["layers"][layer]
        shape = -(-np.array([layer["rows"]["count"], layer["columns"]["count"]]) // layer["steps"][level])
        values = np.full(shape, np.nan, complex)
        for row, column in np.ndindex(*-(-shape // 128)):
            if text := self.texts.get(f"{layer['id']}-{level}-{row}-{column}"):
                tile = values[128 * row :][:128, 128 * column :][:, :128]
                halves = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(-1, 2, *tile.shape)
                codes, *phases = 256 * halves[:, 0].astype(int) + halves[:, 1]
                turns = phases[0] / 65536 if phases else 0
                if carrier_out:
                    turns = turns + (phases[1] - 128).cumsum(axis=1).cumsum(axis=1) / 65536
                tile[...] = (codes > 0) * 10 ** ((layer["floor_db"] + codes / 256) / 20) * np.exp(2j * np.pi * turns)
                tile[codes == 65535] = np.inf
        return values if level == 0 else values.real
