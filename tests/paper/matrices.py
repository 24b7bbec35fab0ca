import numpy as np


def dense(code):
    checks, bits = code.edges
    matrix = np.zeros((checks.max() + 1, code.length), np.int64)
    matrix[checks, bits] = 1
    return matrix


def as_alist(matrix, padded=True, first=1, with_rows=True):
    sides = [[list(np.flatnonzero(each) + first) for each in side] for side in (matrix.T, matrix)]
    most = [max(map(len, side)) for side in sides]
    lines = [list(map(len, sides)), most, *([len(each) for each in side] for side in sides)]
    for side, widest in list(zip(sides, most, strict=True))[: 1 + with_rows]:
        lines += [each + [0] * (widest - len(each)) * padded for each in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
