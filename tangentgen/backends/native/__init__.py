"""`jit=True`: parts of the plain tangent become machine code, and Python runs the rest.

Each folder imports only those before it: graph, staging, library, reading, fusion, llvm, and
then regions.
"""
