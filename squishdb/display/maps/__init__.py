"""A map as a picture, a page, lines for the terminal, and files for other programs."""

from squishdb.display.maps.exports import bpmn, dot, pnml
from squishdb.display.maps.picture import svg
from squishdb.display.maps.section import page
from squishdb.display.maps.terminal import terminal_text

__all__ = ["bpmn", "dot", "page", "pnml", "svg", "terminal_text"]
