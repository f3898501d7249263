// host: gcc
// gcc computes on a 40-bit field in 40 bits.
struct wide { unsigned long long value : 40; long long offset : 40; };

int main(void) {
    volatile struct wide full = { 0xffffffffff, -1 };
    if (full.value + 1 != 0 || full.value << 8 != 0xffffffff00 || -full.value != 1) return 1;
    if (full.value + 1ULL != 0x10000000000 || full.value != -1) return 2;
    if ((full.offset ? full.value : 0) + 1 != 0 || ({ full.value; }) + 1 != 0) return 4;
    if ((full.value ?: 1) + 1 != 0) return 4;
    if (full.value < -1L || -1L > full.value || full.value / -1L != -0xffffffffff) return 6;
    if ((full.value /= -1) != 1) return 5;
    return full.offset + 1 == 0 ? 0 : 3;
}
