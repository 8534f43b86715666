"""JSON text, parsed one value at a time. Parsed whole, it can take twenty times its own size."""

import json
import re
from typing import Any

SPACE = re.compile(r"[ \t\n\r]*")
COMMA = re.compile(r"[ \t\n\r]*,[ \t\n\r]*")


class NotJsonError(Exception):
    pass


class TooLongError(Exception):
    pass


class Cursor:
    """A place in the text. The parser sees only a window of it, which bounds what one value can cost."""

    def __init__(self, text: str, longest: int) -> None:
        self.text, self.place = text, 0
        self._longest = longest
        self._window, self._start = "", 0
        self._renew_at = 0
        self._decode = json.JSONDecoder().raw_decode

    def skip(self, pattern: re.Pattern[str]) -> bool:
        if found := pattern.match(self.text, self.place):
            self.place = found.end()
        return found is not None

    def take(self, mark: str) -> bool:
        """Pass this mark, if it comes next, and the space around it."""
        self.skip(SPACE)
        if not self.text.startswith(mark, self.place):
            return False
        self.place += 1
        self.skip(SPACE)
        return True

    def expect(self, mark: str) -> None:
        if not self.take(mark):
            raise NotJsonError

    def value(self) -> Any:
        """The value that begins here. Raises TooLongError if it has more than `longest` characters."""
        if self.place >= self._renew_at:
            self._window, self._start = self.text[self.place : self.place + 2 * self._longest], self.place
            # Until then the window holds more than the longest value.
            self._renew_at = self.place + self._longest // 2
        start = self.place - self._start
        try:
            value, end = self._decode(self._window, start)
        except json.JSONDecodeError as error:
            # The error of a string without an end is placed at its start.
            end = len(self._window) if error.msg.startswith("Unterminated") else error.pos
            raise (TooLongError if end - start > self._longest else NotJsonError) from None
        except (ValueError, RecursionError):
            raise NotJsonError from None
        if end - start > self._longest:
            raise TooLongError
        self.place += end - start
        return value
