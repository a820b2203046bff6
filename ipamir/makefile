# Builds the IPAMIR library. As it stands, it suits the entry for the Evaluation, which has the bundle beside it.
SERVER ?= $(CURDIR)/bundle/rbmsat
VERSION ?= $(word 2,$(shell "$(SERVER)" --version))
OUT ?= .
CFLAGS ?= -O2 -Wall -Wextra

$(OUT)/libipamirrbmsat.a: client.c ipamir.h makefile
	mkdir -p "$(OUT)"
	$(CC) $(CFLAGS) -std=c11 -fPIC -DRBMSAT_SERVER='"$(SERVER)"' -DRBMSAT_VERSION='"$(VERSION)"' -c client.c -o "$(OUT)/client.o"
	$(AR) rcs "$@" "$(OUT)/client.o"

.PHONY: all clean

all: $(OUT)/libipamirrbmsat.a

clean:
	rm -f "$(OUT)/client.o" "$(OUT)/libipamirrbmsat.a"
