# CMake identifies the host, probes through Cordon, and writes a database that cordon reads.
# needs: cmake make
write_pools_program
cat > CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.16)
project(fill C)
include(CheckTypeSize)
include(CheckSymbolExists)
check_type_size(long LONG_SIZE)
check_symbol_exists(memcpy string.h HAVE_MEMCPY)
check_symbol_exists(no_such_name string.h HAVE_NO_SUCH)
message(STATUS "found ${CMAKE_SIZEOF_VOID_P} ${LONG_SIZE} [${HAVE_MEMCPY}] [${HAVE_NO_SUCH}]")
add_library(fill STATIC lib.c)
target_precompile_headers(fill PRIVATE <stdlib.h>)
add_executable(main main.c)
target_link_libraries(main fill)
END
for guard in pools memory; do
    rm -rf build
    CFLAGS=-fcordon=$guard cmake -B build -DCMAKE_C_COMPILER=cordon-cc -DCMAKE_BUILD_TYPE=Release \
        -DCMAKE_EXPORT_COMPILE_COMMANDS=ON > log
    has 'identification is (GNU|Clang)' log
    has 'ABI info - done' log
    has 'found 8 8 \[1\] \[\]' log
    quiet cmake --build build
    is_guarded build/main
done
cordon audit -p build | has 'lib.c \[memory\]: [1-9]'
