/* The part of every driver that reads the tape, holds the inputs and reports.
 * Meters leave out the functions whose names start with `costdist_`. Those that can run during a call must not
 * call the compiler's helpers, so they do not divide, and their loops store through volatile pointers. */

#define COSTDIST_APART __attribute__((noinline, used))

/* Zeros after each object. They end a string that has no end, and show a write past it. */
#define COSTDIST_GAP 16

void costdist_remember(void);
void costdist_prepare(void);
void costdist_call(void);
void costdist_fill(int type, void *object, long count);
unsigned long costdist_size(int type);
void *costdist_function(int number);

static int costdist_get(void);
static void costdist_put(int byte);
static void costdist_flush(void);
static void costdist_leave(void);
static void costdist_map(unsigned long address, unsigned long size);

static unsigned char costdist_arena[COSTDIST_ARENA] __attribute__((aligned(16)));
static unsigned long costdist_top;
static struct {
  unsigned char *start;
  unsigned long each, size;
  int type;
} costdist_objects[COSTDIST_OBJECTS];
static long costdist_object_count;
static const unsigned long costdist_registers[] = {COSTDIST_REGISTERS 0};

static void costdist_number(unsigned long number) {
  if (number >> 4) costdist_number(number >> 4);
  costdist_put("0123456789abcdef"[number & 15]);
}

static void costdist_report(const char *status) {
  costdist_put('\n');
  costdist_put('@');
  while (*status) costdist_put(*status++);
}

COSTDIST_APART void costdist_give_up(const char *why) {
  costdist_report(why);
  costdist_put('\n');
  costdist_flush();
  costdist_leave();
}

/* Seven bits to a byte, the lowest first, with the sign in the lowest bit. */
long long costdist_next(void) {
  unsigned long long bits = 0;
  int byte = costdist_get(), shift = 0;
  if (byte < 128) return (byte >> 1) ^ -(byte & 1);
  for (; byte & 128; byte = costdist_get(), shift += 7) bits |= (unsigned long long)(byte & 127) << shift;
  bits |= (unsigned long long)byte << shift;
  return (long long)(bits >> 1) ^ -(long long)(bits & 1);
}

void *costdist_pointer(void) {
  long object = costdist_next(), index = costdist_next();
  if (object < 0) return costdist_function(-object - 1);
  return object ? costdist_objects[object - 1].start + index * (long)costdist_objects[object - 1].each : 0;
}

COSTDIST_APART void costdist_set(volatile unsigned char *bytes, int value, unsigned long size) {
  while (size--) *bytes++ = value;
}

COSTDIST_APART void *costdist_allocate(unsigned long size) {
  unsigned char *start = costdist_arena + costdist_top;
  if (size > COSTDIST_ARENA || costdist_top + size + 2 * COSTDIST_GAP > COSTDIST_ARENA) costdist_give_up("memory");
  costdist_top += (size + COSTDIST_GAP + 15) & ~15UL;
  return start;
}

/* Locals that are read before they are set then have the same value in both programs. */
COSTDIST_APART static void costdist_paint(int byte) {
  unsigned char stack[COSTDIST_PAINTED];
  costdist_set(stack, byte, sizeof stack);
}

#ifdef COSTDIST_COUNTERS
static unsigned long costdist_counts[COSTDIST_COUNTERS], costdist_passes, costdist_limit;

COSTDIST_APART void costdist_pass(int counter, unsigned long times) {
  costdist_counts[counter] += times;
  costdist_passes += times > 8 ? times >> 2 : times > 0;
  if (costdist_passes > costdist_limit) costdist_give_up("long");
}

COSTDIST_APART void costdist_ended(int counter, unsigned long rounds) {
  costdist_pass(counter + (rounds < COSTDIST_PERIOD ? rounds : COSTDIST_PERIOD + rounds % COSTDIST_PERIOD), 1);
}

COSTDIST_APART void costdist_moved(int counter, unsigned long bytes) {
  costdist_ended(counter, bytes);
  costdist_pass(counter + 2 * COSTDIST_PERIOD, bytes);
}

static void costdist_conclude(void) {
  long i, j;
  for (i = 0; i < costdist_object_count; i++)
    for (j = 0; j < COSTDIST_GAP; j++)
      if (costdist_objects[i].start[costdist_objects[i].size + j]) costdist_give_up("overrun");
  costdist_report("ok ");
  costdist_number(costdist_passes);
  costdist_put(' ');
  costdist_number(costdist_top);
  for (i = 0; i < COSTDIST_COUNTERS; i++) {
    if (!costdist_counts[i]) continue;
    costdist_put(' ');
    costdist_number(i);
    costdist_put(' ');
    costdist_number(costdist_counts[i]);
    costdist_counts[i] = 0;
  }
  costdist_put('\n');
  costdist_flush();
  costdist_passes = 0;
}
#else
static unsigned long costdist_limit;
static void costdist_conclude(void) {}
#endif

/* A meter of the user's defines these four again. */
volatile int costdist_phase;
__attribute__((weak, noinline)) void costdist_begin(void) { costdist_phase = 1; }
__attribute__((weak, noinline)) void costdist_start(void) { costdist_phase = 2; }
__attribute__((weak, noinline)) void costdist_stop(void) { costdist_phase = 3; }
__attribute__((weak, noinline)) void costdist_end(void) { costdist_phase = 4; }

COSTDIST_APART static void costdist_load(void) {
  long i;
  int paint = costdist_next();
  costdist_top = 0;
  costdist_object_count = costdist_next();
  for (i = 0; i < costdist_object_count; i++) {
    costdist_objects[i].type = costdist_next();
    costdist_objects[i].each = costdist_size(costdist_objects[i].type);
    costdist_objects[i].size = costdist_objects[i].each * (unsigned long)costdist_next();
    costdist_objects[i].size += costdist_next();
    costdist_objects[i].start = costdist_allocate(costdist_objects[i].size);
    costdist_set(costdist_objects[i].start, 0, costdist_objects[i].size + COSTDIST_GAP);
  }
  for (i = 0; i < costdist_object_count; i++)
    costdist_fill(costdist_objects[i].type, costdist_objects[i].start, costdist_next());
  for (i = 0; costdist_registers[i]; i++) costdist_set((unsigned char *)costdist_registers[i], paint, COSTDIST_PAGE);
  costdist_prepare();
  costdist_paint(paint);
}

COSTDIST_APART void costdist_main(void) {
  int i;
  for (i = 0; costdist_registers[i]; i++) costdist_map(costdist_registers[i], COSTDIST_PAGE);
  costdist_remember();
  costdist_begin();
  while ((costdist_limit = costdist_next()) > 0) {
    costdist_load();
    costdist_call();
    costdist_conclude();
  }
  costdist_end();
}
