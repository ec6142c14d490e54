enum { second = one + 1 };
