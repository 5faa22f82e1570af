"""Models of `heapq`, which leave a list in the order that it would."""

import heapq
from typing import Any

from tangentgen.rules.declare import model


def raise_in_heap(heap: Any, place: int, top: int) -> None:
    while place > top and heap[place] < heap[(place - 1) // 2]:
        parent = (place - 1) // 2
        heap[place], heap[parent] = heap[parent], heap[place]
        place = parent


def sink_in_heap(heap: Any, top: int) -> None:
    """The item goes all the way down along the smaller children, and then back up."""
    place = top
    while (child := 2 * place + 1) < len(heap):
        if child + 1 < len(heap) and not heap[child] < heap[child + 1]:
            child += 1
        heap[place], heap[child] = heap[child], heap[place]
        place = child
    raise_in_heap(heap, place, top)


def push_on_heap(heap: Any, item: Any) -> None:
    heap.append(item)
    raise_in_heap(heap, len(heap) - 1, 0)


def replace_in_heap(heap: Any, item: Any) -> Any:
    least = heap[0]
    heap[0] = item
    sink_in_heap(heap, 0)
    return least


def pop_from_heap(heap: Any) -> Any:
    last = heap.pop()
    return replace_in_heap(heap, last) if heap else last


def make_heap(heap: Any) -> None:
    for top in range(len(heap) // 2 - 1, -1, -1):
        sink_in_heap(heap, top)


def smallest_items(n: int, iterable: Any, key: Any = None) -> Any:
    return sorted(iterable, key=key)[: max(n, 0)]


def largest_items(n: int, iterable: Any, key: Any = None) -> Any:
    return sorted(iterable, key=key, reverse=True)[: max(n, 0)]


model(heapq.heappush, push_on_heap)
model(heapq.heappop, pop_from_heap)
model(heapq.heapreplace, replace_in_heap)
model(heapq.heapify, make_heap)
model(heapq.nsmallest, smallest_items)
model(heapq.nlargest, largest_items)
