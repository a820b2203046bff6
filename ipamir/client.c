/* The IPAMIR library. It collects the calls, and sends them to a server, which is a child process on a socket pair.
 * The messages are described in solver/rbmsat/_ipamir/messages.py. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ipamir.h"

enum { SOLVE = 0x52424d31, STOP = 0x52424d30 };
enum { HARD, SOFT, WEIGHTS, ASSUMED, PARTS };
enum { ERROR = 40, POLL_MILLISECONDS = 10 };

typedef struct { uint64_t kind, bytes[PARTS]; } Request;
typedef struct { uint64_t code, cost, literals; } Reply;
typedef struct { char *data; size_t size, room; } Buffer;

typedef struct {
  Buffer parts[PARTS]; /* what has come since the last request */
  bool is_in_clause;
  bool has_failed;
  pid_t host;   /* the process that started the server; 0 until the first request */
  pid_t server;
  int socket;
  Reply reply;
  int32_t *model; /* a literal for each variable, the lowest first */
  int (*terminate)(void *);
  void *state;
} Solver;

/* Returns false, for its caller to pass on. */
static bool fail(Solver *solver, const char *cause) {
  if (!solver->has_failed) fprintf(stderr, "rbmsat: %s\n", cause);
  solver->has_failed = true;
  return false;
}

static void append(Solver *solver, int part, const void *item, size_t size) {
  Buffer *buffer = &solver->parts[part];
  if (solver->has_failed) return;
  if (buffer->size + size > buffer->room) {
    const size_t room = 2 * buffer->room + 256;
    char *data = realloc(buffer->data, room);
    if (!data) {
      fail(solver, "out of memory");
      return;
    }
    buffer->data = data;
    buffer->room = room;
  }
  memcpy(buffer->data + buffer->size, item, size);
  buffer->size += size;
}

static void append_literal(Solver *solver, int part, int32_t literal) {
  if (literal == INT32_MIN || (!literal && part != HARD)) fail(solver, "0 and INT32_MIN are no literals");
  append(solver, part, &literal, sizeof literal);
}

/* The host may have closed stdin, stdout or stderr, and still use them. Returns -1 on failure. */
static int above_the_streams(int descriptor) {
  const int higher = fcntl(descriptor, F_DUPFD_CLOEXEC, 3);
  close(descriptor);
  return higher;
}

/* The server gets the socket as stdin. It never hears a signal to stop, such as a Ctrl-C that reaches the whole
 * group of processes: what that means is for the host to decide. Returns an errno, or 0. */
static int spawn(Solver *solver, const char *program, int socket) {
  char host[24];
  snprintf(host, sizeof host, "%ld", (long)getpid());
  char *words[] = {(char *)program, "--internal-ipamir", host, NULL};

  sigset_t held, child;
  sigemptyset(&held);
  const int stop_signals[] = {SIGTERM, SIGINT, SIGXCPU, SIGHUP};
  for (size_t i = 0; i < sizeof stop_signals / sizeof *stop_signals; ++i) sigaddset(&held, stop_signals[i]);
  sigemptyset(&child);
  sigaddset(&child, SIGCHLD); /* the server has to wait for its workers, even if the host ignores its own children */

  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &held);
  posix_spawnattr_setsigdefault(&attributes, &child);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  int error = posix_spawn_file_actions_adddup2(&actions, socket, 0);
  if (!error) error = posix_spawn_file_actions_addopen(&actions, 1, "/dev/null", O_WRONLY, 0);
  if (!error) error = posix_spawnp(&solver->server, program, &actions, &attributes, words, environ);
  posix_spawn_file_actions_destroy(&actions);
  posix_spawnattr_destroy(&attributes);
  return error;
}

static bool start_server(Solver *solver) {
  const char *chosen = getenv("RBMSAT_IPAMIR_SERVER");
  const char *program = chosen ? chosen : RBMSAT_SERVER;
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) return fail(solver, "cannot open a socket pair");
  const int ours = above_the_streams(ends[0]);
  const int theirs = above_the_streams(ends[1]);
  const int error = ours < 0 || theirs < 0 ? EMFILE : spawn(solver, program, theirs);
  close(theirs);
  if (error) {
    close(ours);
    char cause[1024];
    snprintf(cause, sizeof cause, "cannot start %s (%s); set RBMSAT_IPAMIR_SERVER", program, strerror(error));
    return fail(solver, cause);
  }
  solver->socket = ours;
  solver->host = getpid();
  return true;
}

static bool send_all(Solver *solver, const void *data, size_t size) {
  for (size_t done = 0; done < size;) {
    const ssize_t count = send(solver->socket, (const char *)data + done, size - done, MSG_NOSIGNAL);
    if (count >= 0) done += count;
    else if (errno != EINTR) return fail(solver, "the server has ended");
  }
  return true;
}

static bool receive_all(Solver *solver, void *data, size_t size) {
  for (size_t done = 0; done < size;) {
    const ssize_t count = recv(solver->socket, (char *)data + done, size - done, 0);
    if (count > 0) done += count;
    else if (!count || errno != EINTR) return fail(solver, "the server has ended");
  }
  return true;
}

static bool send_request(Solver *solver) {
  Request request = {.kind = SOLVE};
  for (int part = 0; part < PARTS; ++part) request.bytes[part] = solver->parts[part].size;
  if (!send_all(solver, &request, sizeof request)) return false;
  for (Buffer *buffer = solver->parts; buffer < solver->parts + PARTS; ++buffer) {
    if (!send_all(solver, buffer->data, buffer->size)) return false;
    free(buffer->data);
    *buffer = (Buffer){0};
  }
  return true;
}

/* Until there is something to read, or the server has been asked to stop. */
static bool watch(Solver *solver) {
  struct pollfd waiting = {.fd = solver->socket, .events = POLLIN};
  while (solver->terminate) {
    if (solver->terminate(solver->state)) return send_all(solver, &(Request){.kind = STOP}, sizeof(Request));
    if (poll(&waiting, 1, POLL_MILLISECONDS) > 0) break;
  }
  return true;
}

static bool receive_reply(Solver *solver) {
  Reply reply;
  if (!receive_all(solver, &reply, sizeof reply)) return false;
  if (reply.code == ERROR) {
    solver->has_failed = true; /* the server has told the cause */
    return false;
  }
  free(solver->model);
  solver->model = calloc(reply.literals + 1, sizeof(int32_t));
  if (!solver->model) return fail(solver, "out of memory");
  if (!receive_all(solver, solver->model, reply.literals * sizeof(int32_t))) return false;
  solver->reply = reply;
  return true;
}

const char *ipamir_signature(void) { return "RbmSAT " RBMSAT_VERSION; }

void *ipamir_init(void) { return calloc(1, sizeof(Solver)); }

void ipamir_release(void *handle) {
  Solver *solver = handle;
  if (!solver) return;
  if (solver->host == getpid()) {
    shutdown(solver->socket, SHUT_RDWR); /* closing would not do while a fork of the host has a copy */
    while (waitpid(solver->server, NULL, 0) < 0 && errno == EINTR) continue;
  }
  if (solver->host) close(solver->socket);
  for (int part = 0; part < PARTS; ++part) free(solver->parts[part].data);
  free(solver->model);
  free(solver);
}

void ipamir_add_hard(void *handle, int32_t literal) {
  Solver *solver = handle;
  append_literal(solver, HARD, literal);
  solver->is_in_clause = literal != 0;
}

void ipamir_add_soft_lit(void *solver, int32_t literal, uint64_t weight) {
  append_literal(solver, SOFT, literal);
  append(solver, WEIGHTS, &weight, sizeof weight);
}

void ipamir_assume(void *solver, int32_t literal) { append_literal(solver, ASSUMED, literal); }

int ipamir_solve(void *handle) {
  Solver *solver = handle;
  solver->reply = (Reply){.code = ERROR};
  if (solver->is_in_clause) fail(solver, "the last hard clause lacks its 0");
  if (solver->host && solver->host != getpid()) fail(solver, "a solver that has solved cannot be used after a fork");
  const bool is_ready = !solver->has_failed && (solver->host || start_server(solver));
  return is_ready && send_request(solver) && watch(solver) && receive_reply(solver) ? solver->reply.code : ERROR;
}

uint64_t ipamir_val_obj(void *solver) { return ((Solver *)solver)->reply.cost; }

static int by_variable(const void *a, const void *b) { return abs(*(const int32_t *)a) - abs(*(const int32_t *)b); }

int32_t ipamir_val_lit(void *handle, int32_t literal) {
  const Solver *solver = handle;
  const size_t count = solver->reply.literals;
  if (!count || !literal || literal == INT32_MIN) return 0;
  const size_t place = abs(literal) - 1; /* where it stands if no lower number is left out */
  if (place < count && !by_variable(&solver->model[place], &literal)) return solver->model[place];
  const int32_t *found = bsearch(&literal, solver->model, count, sizeof literal, by_variable);
  return found ? *found : 0;
}

void ipamir_set_terminate(void *handle, void *state, int (*terminate)(void *state)) {
  Solver *solver = handle;
  solver->state = state;
  solver->terminate = terminate;
}
