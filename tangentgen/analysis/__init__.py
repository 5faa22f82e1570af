"""The kind, activity and sharing of every value, and a plan for every call.

The function is run on abstract values, together with all that it calls, until nothing changes.
"""
