/* Reads requests "case pattern count arguments... length elements..." and answers each with a line of
   "ending value heads tails", one for each sequence of coins. */
#define _DEFAULT_SOURCE
#include "driver.h"
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

enum { ENDED, OUT_OF_FUEL, UNDEFINED };
enum { FUEL = 40000, MAX_COINS = 9, DATA = 2048, PATTERNS = 5, SINK = 1 << 24 };

extern driver_case *const driver_cases[];
unsigned long long costdist_steps;
int *driver_data;
void *driver_sink;

static sigjmp_buf escape;
static int patterns[PATTERNS][DATA];
static int pattern, fuel, readings, flipped, chosen;
static char coins[MAX_COINS];

void driver_burn(void) {
  if (--fuel < 0) siglongjmp(escape, OUT_OF_FUEL);
}

int driver_coin(void) {
  if (flipped == MAX_COINS) siglongjmp(escape, UNDEFINED);
  if (flipped == chosen) coins[chosen++] = 0;
  return coins[flipped++];
}

int sensor(void) { return patterns[pattern][readings++ % DATA]; }

static void on_trap(int signal) { siglongjmp(escape, UNDEFINED); }

/* Memory with nothing mapped around it, so that a stray index traps. */
static char *island(size_t size) {
  size_t margin = (size_t)1 << 35;
  char *all = mmap(NULL, 2 * margin, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  mprotect(all + margin, size, PROT_READ | PROT_WRITE);
  return all + margin;
}

static void run(int which, const long long *arguments, const int *elements, int length) {
  volatile long long value = 0;
  memcpy(driver_data, patterns[pattern], sizeof patterns[0]);
  memcpy(driver_data, elements, length * sizeof *elements);
  costdist_steps = readings = flipped = 0;
  fuel = FUEL;
  int ending = sigsetjmp(escape, 0);
  if (ending == ENDED) value = driver_cases[which](arguments);
  int heads = 0;
  for (int i = 0; i < flipped; i++) heads += coins[i];
  printf("%d %lld %d %d ", ending, ending == ENDED ? value : (long long)costdist_steps, heads, flipped - heads);
}

int main(void) {
  struct sigaction action = {.sa_handler = on_trap, .sa_flags = SA_NODEFER};
  int traps[] = {SIGILL, SIGTRAP, SIGFPE, SIGSEGV, SIGBUS};
  for (size_t i = 0; i < sizeof traps / sizeof *traps; i++) sigaction(traps[i], &action, NULL);
  driver_data = (int *)island(sizeof patterns[0]);
  driver_sink = island(SINK) + SINK / 2;
  for (unsigned i = 0, noise = 1; i < DATA; i++) {
    noise = noise * 1103515245 + 12345;
    patterns[1][i] = i + 1;
    patterns[2][i] = 40 - (int)i;
    patterns[3][i] = (noise >> 16) % 4;
    patterns[4][i] = (int)((noise >> 20) % 13) - 4;
  }

  int which, count, length, elements[DATA];
  long long arguments[16];
  while (scanf("%d %d %d", &which, &pattern, &count) == 3) {
    for (int i = 0; i < count; i++) scanf("%lld", &arguments[i]);
    scanf("%d", &length);
    for (int i = 0; i < length; i++) scanf("%d", &elements[i]);
    chosen = 0;
    do {
      run(which, arguments, elements, length);
      while (chosen > 0 && coins[chosen - 1]) chosen--;
      if (chosen > 0) coins[chosen - 1] = 1;
    } while (chosen > 0);
    putchar('\n');
  }
}
