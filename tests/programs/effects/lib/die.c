#include <stdlib.h>

void die(int status) {
  exit(status);
}
