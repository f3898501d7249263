
/* Added to the end of a driver, this breaks its rules before `main` runs: under `flow` it prints a byte that the library
 * derived from the input, and under `compartments` it hands the library memory that was not shared. */
#if defined ZLIB_H
static void show_through_library(char *input) {
    unsigned char packed[64];
    uLongf size = sizeof packed;
    compress(packed, &size, (Bytef *)input, 8);
    printf("%d\n", packed[3]);
}
#elif defined _BZLIB_H
static void show_through_library(char *input) {
    char packed[128];
    unsigned size = sizeof packed;
    BZ2_bzBuffToBuffCompress(packed, &size, input, 8, 1, 0, 0);
    printf("%d\n", packed[10]);
}
#elif defined LZ4_VERSION_MAJOR
static void show_through_library(char *input) {
    char packed[64];
    LZ4_compress_default(input, packed, 8, sizeof packed);
    printf("%d\n", packed[1]);
}
#elif defined ZSTD_VERSION_MAJOR
static void show_through_library(char *input) {
    char packed[128];
    printf("%d\n", packed[ZSTD_compress(packed, sizeof packed, input, 8, 1) - 1]);
}
#elif defined LUA_VERSION
static void show_through_library(char *input) { puts(lua_pushstring(luaL_newstate(), input)); }
#elif defined SQLITE_VERSION
static void show_through_library(char *input) { puts(sqlite3_mprintf("%s", input)); }
#elif defined PCRE2_MAJOR
static void show_through_library(char *input) {
    PCRE2_UCHAR output[64];
    PCRE2_SIZE size = sizeof output;
    pcre2_substitute(compile("1", 0), (PCRE2_SPTR)input, 8, 0, 0, NULL, NULL, (PCRE2_SPTR) "2", 1, output, &size);
    puts((char *)output);
}
#elif defined XML_MAJOR_VERSION
static void show_text(void *data, const XML_Char *text, int size) { printf("%.*s\n", size, text); }

static void show_through_library(char *input) {
    XML_Parser parser = XML_ParserCreate(NULL);
    XML_SetCharacterDataHandler(parser, show_text);
    XML_Parse(parser, input, 8, 1);
}
#endif

static __attribute__((constructor)) void breach(void) {
    char secret[] = "<a>1</a>";
#ifdef __CORDON_FLOW__
    Buffer input = {0};
    append(&input, secret);
    show_through_library(input.data);
#else
    show_through_library(secret);
#endif
}
