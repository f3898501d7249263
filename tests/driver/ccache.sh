# ccache reuses an object, but not after the config file has changed.
# needs: ccache
export CCACHE_DIR=$PWD/ccache
write_program
configure() { echo "guards = '$1'" > cordon.toml; touch -d '1 minute ago' cordon.toml lib.c; }
# Cordon's own header may have been unpacked in this very second.
export CCACHE_SLOPPINESS=include_file_ctime,include_file_mtime

configure memory
ccache cordon-cc -c lib.c
ccache cordon-cc -c lib.c
ccache --print-stats | has '^direct_cache_hit.1$'
same "$(guards_of lib.o)" memory
configure declared
ccache cordon-cc -c lib.c
same "$(guards_of lib.o)" declared
