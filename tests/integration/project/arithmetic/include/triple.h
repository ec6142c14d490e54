long triple(long n);
#define EXTRA 0
