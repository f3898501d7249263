# Python loads a guarded library, and frees its blocks.
# needs: python3
cordon-cc -O2 -fPIC -shared '-DNAME(x)=x' "$PROGRAMS/library.c" -o library.so
cat > use.py <<'END'
import ctypes, sys
free, library = ctypes.CDLL(None).free, ctypes.CDLL("./library.so")
library.make.restype = ctypes.c_void_p
for size in range(1, 3000):
    block = ctypes.c_void_p(library.make(size))
    assert library.peek(block, size - 1) == 1 and library.peek(b"x" * size, size - 1) == ord("x")
    (free if size % 2 else library.drop)(block)
library.own_local(0)
print(library.own_block(int(sys.argv[1])))
END
same "$(python3 use.py 9)" 0
stops "$(line_of 'own block' library.c)" out-of-bounds python3 use.py 10
