from viscofem import runtime
