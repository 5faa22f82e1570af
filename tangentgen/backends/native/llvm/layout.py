"""Where fields lie in Python's objects, in NumPy's arrays and in our own records."""

WORD = 8
HEADER = object.__basicsize__
CLASS = HEADER - WORD
FIRST_ITEM = tuple.__basicsize__
ARRAY_DATA, ARRAY_NDIM, ARRAY_SHAPE, ARRAY_STRIDES, _, ARRAY_DTYPE, ARRAY_FLAGS = range(
    HEADER, HEADER + 7 * WORD, WORD
)
ALIGNED, WRITEABLE = 0x100, 0x400

# An owner: how many loops and lists hold it, its entries, their size, the array or the allocation
# that they lie in, the next owner of the call, the next free one, its site, and a list's length.
USERS, DATA, CAPACITY, OBJECT, ALLOCATION, NEXT, NEXT_FREE, SITE, LENGTH, OWNER_SIZE = range(
    0, 10 * WORD, WORD
)
# A site, which is one operation that allocates: its latest owner, its free ones, and its first.
LATEST, FREE, FIRST = range(0, 3 * WORD, WORD)
SITE_SIZE = FIRST + OWNER_SIZE
