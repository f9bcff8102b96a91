"""Draws the brand icon: a relay's contact above a row of screw terminals.

Run `python -m devtools.icon` in the real environment to write the files again.
"""

from PIL import Image, ImageDraw

from . import INTEGRATION

_BOARD = "#0f766e"
_TRACK = "#ffffff"
_LEVER = "#fbbf24"
_TERMINALS = "#134e4a"
_SCREW = "#99f6e4"
# Drawn large and scaled down, since Pillow does not smooth its edges.
_SIDE = 2048

type Point = tuple[int, int]


def _stroke(draw: ImageDraw.ImageDraw, points: list[Point], colour: str) -> None:
    draw.line(points, colour, width=132)
    for point in points:
        draw.circle(point, 65, colour)


def draw_icon() -> Image.Image:
    """Return the icon at its drawing size."""
    image = Image.new("RGBA", (_SIDE, _SIDE))
    draw = ImageDraw.Draw(image)
    edge = _SIDE - 1
    draw.rounded_rectangle((0, 0, edge, edge), 400, _BOARD)
    draw.rounded_rectangle((200, 1290, edge - 200, 1830), 200, _TERMINALS)
    for x in (540, 1024, 1508):
        draw.circle((x, 1560), 170, _SCREW)
        draw.line([(x - 85, 1645), (x + 85, 1475)], _TERMINALS, width=56)
    pivot, contact = (640, 900), (1408, 900)
    _stroke(draw, [(270, 900), pivot], _TRACK)
    _stroke(draw, [contact, (1778, 900)], _TRACK)
    _stroke(draw, [pivot, (1360, 400)], _LEVER)
    for point, colour in ((pivot, _LEVER), (contact, _TRACK)):
        draw.circle(point, 160, colour)
    return image


if __name__ == "__main__":
    for name, side in (("icon.png", 256), ("icon@2x.png", 512)):
        scaled = draw_icon().resize((side, side), Image.Resampling.LANCZOS)
        scaled.save(INTEGRATION / "brand" / name, optimize=True)
