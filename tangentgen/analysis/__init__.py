"""The kind, activity and sharing of every value, and a plan for every call.

The function is run on abstract values, together with all that it calls, until nothing changes.
`program.Program` does that and holds the result. The operations are plain functions of a
`frame.Frame`, in modules that go from the simplest to whole statements:

    numeric, unseen, writes, special_methods, iteration     what all operations are made of
    library, arithmetic, items, attributes, containers      operations on values
    builtin, reflection, own_helpers                        functions that no rule describes
    interprocedural, methods, calls                         finding and following a callee
    evaluation, assignment, call_sites, expressions, patterns, statements       the syntax
"""
