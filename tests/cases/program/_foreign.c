int replaced_by_foreign(void) { return 30; }

_Thread_local int foreign_per_thread = 14;

extern int with_foreign;
void set_from_foreign(void) { with_foreign = 9; }

extern const int __start_entries[] __attribute__((visibility("hidden")));
extern const int __stop_entries[] __attribute__((visibility("hidden")));
int sum_entries(void) {
    int sum = 0;
    for (const int *entry = __start_entries; entry < __stop_entries; entry++) sum += *entry;
    return sum;
}
