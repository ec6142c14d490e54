enum { first = one };
