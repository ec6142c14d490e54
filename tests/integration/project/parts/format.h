#define FORMAT "%ld %s %lx"
