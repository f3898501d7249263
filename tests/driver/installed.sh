# In cargo's folder, the first run of any program gives cordon-cxx the name cordon-c++. Elsewhere nothing is written.
mkdir bin
cp "$(command -v cordon-cc)" bin/
ln bin/cordon-cc bin/cordon-cxx
bin/cordon-cc --version > /dev/null
[ ! -L bin/cordon-c++ ]
touch .crates.toml
bin/cordon-cc --version > /dev/null
same "$(readlink bin/cordon-c++)" cordon-cxx
