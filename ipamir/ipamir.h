/* RbmSAT's declarations of IPAMIR, the incremental MaxSAT interface of Niskanen, Berg and Järvisalo (2022).
 *
 * A literal is as in DIMACS: neither 0 nor INT32_MIN. One thread at a time may use a solver. */
#ifndef RBMSAT_IPAMIR_H
#define RBMSAT_IPAMIR_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The name and the version of the library. */
const char *ipamir_signature(void);

/* A new solver, or NULL without memory. */
void *ipamir_init(void);

void ipamir_release(void *solver);

/* Adds a literal to the present hard clause. 0 ends the clause. */
void ipamir_add_hard(void *solver, int32_t literal);

/* A model pays the weight where the literal is true. A later weight for the same literal replaces this one. */
void ipamir_add_soft_lit(void *solver, int32_t literal, uint64_t weight);

/* The literal must be true in the next call of ipamir_solve, and only in that one. */
void ipamir_assume(void *solver, int32_t literal);

/* Returns 30 for an optimum, and 20 if there is no model. After a request to terminate, it can also return 10 with a
 * model and 0 without one. 40 is an error: its cause is on stderr, and every later call returns 40 too. */
int ipamir_solve(void *solver);

/* After 10 or 30: the cost of the model. */
uint64_t ipamir_val_obj(void *solver);

/* After 10 or 30: the literal if it is true, its negation if it is false, and 0 if its variable was never named. */
int32_t ipamir_val_lit(void *solver, int32_t literal);

/* ipamir_solve calls terminate(state) every 10 ms, on the thread that called it, and stops once that is not 0.
 * NULL removes the function. */
void ipamir_set_terminate(void *solver, void *state, int (*terminate)(void *state));

#ifdef __cplusplus
}
#endif

#endif
