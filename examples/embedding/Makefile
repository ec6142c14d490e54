# An executable and an embedded program, with make and pkg-config. `skc` must be on the PATH.

all: squares host

# skc compiles and links an executable itself.
squares: squares.p3l
	skc build $< -o $@ -MF $@.d -MP

# For a library it writes sources, the flags that the C file needs, and the libraries to link.
GENERATED = $(addprefix gen/squares,.h _stages.c _network.cpp .cflags .ld)
$(GENERATED) &: squares.p3l
	skc emit $< -o gen --library --for-build --march x86-64 -MF gen/squares.d -MP

CFLAGS = -O3
CPPFLAGS = $(shell pkg-config --cflags skc)
gen/squares_stages.o: CFLAGS += @gen/squares.cflags
gen/squares_network.o: CXXFLAGS += -std=c++20

host.o: gen/squares.h
host: host.o gen/squares_stages.o gen/squares_network.o gen/squares.ld
	$(CC) -o $@ $^ $(shell pkg-config --libs skc)

clean:
	rm -rf squares squares.d host host.o gen

.PHONY: all clean
-include squares.d gen/squares.d
