# A C++ test program links against a guarded archive.
# needs: c++
write_program
cordon-cc -c lib.c && ar rcs libfill.a lib.o
cat > test.cpp <<'END'
#include <iostream>
#include <vector>
extern "C" int fill(int);
int main(int argc, char **) { std::cout << fill(std::vector<int>(3 + argc).size()) << std::endl; }
END
quiet cordon-c++ -std=c++17 -c test.cpp
same "$(guards_of test.o)" ""
quiet cordon-c++ -std=c++17 test.o -L. -lfill -o test
is_guarded ./test

# The run-time library is C even if the host is named as a C++ compiler.
quiet cordon-c++ -fcordon-host=c++ test.o libfill.a -o test
is_guarded ./test
