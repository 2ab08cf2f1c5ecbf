def twice(number):
    return sum(map(abs, [number, number]))

def make():
    return lambda number: 3 * number

cdef class Box:
    cpdef int size(self):
        return 1

    def get(self):
        return self.size()
