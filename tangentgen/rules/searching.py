"""`bisect` and `heapq`."""

import bisect
import heapq

from tangentgen.helpers import queues
from tangentgen.rules.table import Result, constant, model

constant([bisect.bisect_left, bisect.bisect_right], Result.INTEGER)
model(bisect.insort_right, queues.insert_sorted)
model(heapq.heappush, queues.push_on_heap)
model(heapq.heappop, queues.pop_from_heap)
model(heapq.heapreplace, queues.replace_in_heap)
model(heapq.heapify, queues.make_heap)
model(heapq.nsmallest, queues.smallest_items)
model(heapq.nlargest, queues.largest_items)
