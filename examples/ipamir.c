/* Guards for the corridors of a ring of five rooms, through IPAMIR. A guard in room v is the variable v. */
#include <inttypes.h>
#include <stdio.h>

#include "ipamir.h"

enum { ROOMS = 5, OPTIMUM = 30 };

static void report(void *solver, const char *title) {
  const int code = ipamir_solve(solver);
  if (code != OPTIMUM) {
    printf("%s: code %d\n", title, code);
    return;
  }
  printf("%s: cost %" PRIu64 ", rooms", title, ipamir_val_obj(solver));
  for (int32_t room = 1; room <= ROOMS; ++room)
    if (ipamir_val_lit(solver, room) > 0) printf(" %" PRId32, room);
  printf("\n");
}

int main(void) {
  void *solver = ipamir_init();
  for (int32_t room = 1; room <= ROOMS; ++room) {
    ipamir_add_hard(solver, room);
    ipamir_add_hard(solver, room % ROOMS + 1);
    ipamir_add_hard(solver, 0);
    ipamir_add_soft_lit(solver, room, 1 << room);
  }
  report(solver, "at first");

  ipamir_assume(solver, -1);
  report(solver, "without room 1");

  ipamir_assume(solver, -1);
  ipamir_assume(solver, -2);
  report(solver, "without rooms 1 and 2");

  ipamir_add_soft_lit(solver, 4, 100);
  report(solver, "with a dear room 4");
  ipamir_release(solver);
  return 0;
}
