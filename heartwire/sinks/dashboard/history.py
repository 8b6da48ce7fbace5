"""The recent past of something, for readers that each go at their own pace."""

import itertools
from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")
MOST_ITEMS = 2000


class History(Generic[Item]):
    """Bounded in time and in number. A reader's whole state is the `count` at which it last read."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.count = 0
        self._items: deque[tuple[float, Item]] = deque(maxlen=MOST_ITEMS)

    def add(self, t: float, item: Item) -> None:
        self.count += 1
        self._items.append((t, item))
        while self._items[0][0] < t - self.seconds:
            self._items.popleft()

    def since(self, count: int) -> list[Item]:
        return [item for _, item in itertools.islice(reversed(self._items), self.count - count)][::-1]
