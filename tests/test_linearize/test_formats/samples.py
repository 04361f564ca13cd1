"""One small instance, typed out in every format, and the checks that the tests share."""

import io
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from linearize import InputError, read
from tests import oracle

FIXTURES = Path(__file__).parents[2] / "fixtures"
SOLVER_FILES = Path(__file__).with_name("solver_files")

ARCS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
LINEAR = {(0,): 3, (2,): Fraction(-3, 2), (3,): 7}
PAIRS = {(0, 2): 3, (1, 4): 7, (2, 4): Fraction(-1, 4)}
TERMS = {(): 7} | LINEAR | PAIRS
MATRIX = np.array([[float(PAIRS.get((i, j), 0)) for j in range(5)] for i in range(5)])

JSON = """{"format": "subspace-instance", "version": 1, "source": "s", "sink": "t",
 "arcs": [["s", "a"], ["s", "é"], ["a", "é"], ["a", "t"], ["é", "t"]],
 "linear": [3, 0, -1.5, 7, 0], "constant": 7,
 "terms": [[[0, 2], 3], [[1, 4], 7], [[2, 4], "-1/4"]]}
"""
OPB = """* #variable= 5 #constraint= 4
min: +10 x1 +7 ~x1 -1.5 x3 +7 x4 x4
  +3 x1 x3 +7 x2 -7 x2 ~x5 -0.25 x3 x5 ;
+1 x1 +1 x2 = 1 ;
-1 x1 +1 x3 +1 x4 >= 0 ;
-1 x1 +1 x3 +1 x4 <= 0 ;
-1 x2 -1 x3 +1 x5 = 0;
-1 x4 -1 x5 = -1 ;
"""
LP = """\\ a comment, é
Minimize
 cost: 3 x1 - 1.5 x3 + 2 x4 + [ 6 x1 * x3 + 14 x2 * x5
   - 0.5 x3 * x5 + 10 x4 ^ 2 ] / 2 + 7
Subject To
 s: x1 + x2 = 1
 a: - x1 + x3 + x4 = 0
 b: - x2 - x3 + x5 = 0
 t: - x4 - x5 = -1
Bounds
 0 <= x1 <= 1
Binaries
 x1 x2 x3 x4 x5
End
"""
CARRIED_LP = """min z
st
 a + b = 1
 c + d - a - b = 0
 z - a - 2 b - 3 c - 5 d + [ - 4 a * c ] >= 0
bin a b c d
end
"""
CYCLIC_LP = """min sa + 2 sb - 3 ab - 4 ba + 5 at + 7 bt
st
 s: sa + sb = 1
 a: ab + at - sa - ba = 0
 b: ba + bt - sb - ab = 0
 ua - ub + 2 ab <= 1
 ub - ua + 2 ba <= 1
 ab + at <= 1
 sb + at <= 1
bounds
 ua <= 1
bin sa sb ab ba at bt
end
"""
CYCLIC_OPB = """min: +1 x1 +2 x2 -3 x3 -4 x4 +5 x5 +7 x6;
+1 x1 +1 x2 = 1;
+1 x3 +1 x5 -1 x1 -1 x4 = 0;
+1 x4 +1 x6 -1 x2 -1 x3 = 0;
+1 x9 +2 x10 -1 x7 -2 x8 -4 x3 >= -3;
+1 x7 +2 x8 -1 x9 -2 x10 -4 x4 >= -3;
+1 ~x2 +1 ~x5 >= 1;
"""
MPS = """* a comment, é
NAME sample
ROWS
 N cost
 E s
 E a
 E b
 E t
COLUMNS
 M 'MARKER' 'INTORG'
 x1 cost 3 s 1
 x1 a -1
 x2 s 1 b -1
 x3 cost -1.5 a 1
 x3 b -1
 x4 cost 2 a 1
 x4 t -1
 x5 b 1 t -1
 M 'MARKER' 'INTEND'
RHS
 rhs cost -7 s 1
 rhs t -1
BOUNDS
 UP bnd x1 1
 BV bnd x2
QUADOBJ
 x1 x3 3
 x2 x5 7
 x3 x5 -0.25
 x4 x4 10
ENDATA
"""
QPLIB = """! a comment, é
sample
QBL
minimize
5 # variables
4 rows
4
3 1 6.0
4 4 10
5 2 14 and some prose
5 3 -0.5
0.0 # linear costs
3
1 3
3 -1.5
4 2
7.0# constant
10
1 1 1
1 2 1
2 1 -1
2 3 1
2 4 1

3 2 -1
3 3 -1
3 5 1
4 4 -1
4 5 -1
1.79769313486232E+308
0 # left sides
2
1 1
4 -1
0 # right sides
2
1 1
4 -1
0
0
0
0
0
0
1 # names of variables
2 second
0 # names of rows
"""
ARC_LIST = "tail,head,cost\ns,a,3\ns,é,0\na,é,-1.5\na,t,7\né,t,0\n"
CSV = ARC_LIST.replace("cost", "cost,arcs") + ",,7,[]\n,,3,[0 2]\n,,7,[1 4]\n,,-1/4,[2 4]\n"
TEXTS = {"json": JSON, "opb": OPB, "lp": LP, "mps": MPS, "qplib": QPLIB, "csv": CSV}

PAIR_LIST = "i,j,cost\n0,2,3\n1,4,7\n2,4,-0.25\n"
MATRIX_CSV = "0,0,3,0,0\n0,0,0,0,7\n0,0,0,0,-0.25\n0,0,0,0,0\n0,0,0,0,0\n"
MTX = "%%MatrixMarket matrix coordinate real general\n% é\n5 5 3\n1 3 3\n2 5 7\n3 5 -0.25\n"

WORKSPACE = {"arcs": np.array(ARCS) + 1.0, "Q": MATRIX, "c": [3, 0, -1.5, 7, 0], "constant": 7}


def packed(extension, variables, compressed=False):
    """The bytes of a .mat or .npz file."""
    stream = io.BytesIO()
    if extension == "mat":
        savemat(stream, variables, do_compression=compressed)
    else:
        (np.savez_compressed if compressed else np.savez)(stream, **variables)
    return stream.getvalue()


def changed(text, *replacements):
    """`text` with each old piece replaced by the new one that follows it."""
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def assert_sample(instance, terms=TERMS):
    """The instance has the paths of the sample, at the costs that enumeration gives."""
    paths = oracle.paths(ARCS, 0, 3)
    assert sorted(map(sorted, oracle.paths_of(instance.graph))) == sorted(map(sorted, paths))
    for path in paths:
        assert instance.cost(path) == oracle.cost(terms, path)


def assert_refused(path, message, **options):
    """Reading fails with one line that names a file first, and matches `message`."""
    with pytest.raises(InputError) as caught:
        read(path, **options)
    text = str(caught.value)
    assert text.startswith((f"{path}: ", f"{options.get('quadratic')}: "))
    assert "\n" not in text
    assert re.search(message, text), text
