"""Bodies that contact or joints move, in place of the kicks and the free motion."""
