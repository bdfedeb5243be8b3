"""The `text` protocol: the lines of numbers that home-built rigs print."""

from daq.text.decoder import Text, TextDecoder
from daq.text.settings import TextSettings

__all__ = ["Text", "TextDecoder", "TextSettings"]
