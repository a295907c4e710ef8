/* For a meter of the user's. The program holds its tape, and needs nothing of its surroundings. */

static unsigned long costdist_taken;

static int costdist_get(void) { return (unsigned char)costdist_tape[costdist_taken++]; }
static void costdist_put(int byte) {}
static void costdist_flush(void) {}
static void costdist_leave(void) { __builtin_trap(); }
static void costdist_map(unsigned long address, unsigned long size) {}

int main(void) {
  costdist_main();
  return 0;
}
