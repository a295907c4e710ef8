/* For code with no operating system, which QEMU runs as a Linux program. It has a stack of its own, as QEMU's lies
 * where microcontrollers have their registers. */

long costdist_stack[1 << 20] __attribute__((aligned(16), used));

#ifdef __arm__
enum { COSTDIST_EXIT = 1, COSTDIST_READ = 3, COSTDIST_WRITE = 4, COSTDIST_MMAP = 192 };

__attribute__((naked, noinline)) long costdist_system(long *words) {
  __asm__ volatile("push {r4, r5, r7, lr}\n ldr r7, [r0, #24]\n ldr r5, [r0, #20]\n ldr r4, [r0, #16]\n"
                   "ldr r3, [r0, #12]\n ldr r2, [r0, #8]\n ldr r1, [r0, #4]\n ldr r0, [r0]\n"
                   "svc 0\n pop {r4, r5, r7, pc}" ::: "memory");
}

__attribute__((naked)) void _start(void) {
  __asm__ volatile("ldr r0, =costdist_stack + (4 << 20)\n mov sp, r0\n bl costdist_enter\n .ltorg");
}
#else
enum { COSTDIST_EXIT = 93, COSTDIST_READ = 63, COSTDIST_WRITE = 64, COSTDIST_MMAP = 222 };

__attribute__((noinline)) long costdist_system(long *words) {
  register long a0 __asm__("a0") = words[0], a1 __asm__("a1") = words[1], a2 __asm__("a2") = words[2];
  register long a3 __asm__("a3") = words[3], a4 __asm__("a4") = words[4], a5 __asm__("a5") = words[5];
#ifdef __riscv_32e
  register long call __asm__("t0") = words[6];
#else
  register long call __asm__("a7") = words[6];
#endif
  __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a5), "r"(call) : "memory");
  return a0;
}

__attribute__((naked)) void _start(void) {
  __asm__ volatile(".option push\n .option norelax\n la gp, __global_pointer$\n .option pop\n"
                   "la sp, costdist_stack + (4 << 20)\n call costdist_enter");
}
#endif

static long costdist_ask(long call, long first, long second, long third) {
  static volatile long words[7] = {0, 0, 0, /* A mapping is private, fixed and anonymous. */ 0x32, -1};
  words[0] = first;
  words[1] = second;
  words[2] = third;
  words[6] = call;
  return costdist_system((long *)words);
}

static volatile unsigned char costdist_input[4096], costdist_output[4096];
static long costdist_taken, costdist_held, costdist_written;

static int costdist_get(void) {
  if (costdist_taken >= costdist_held) {
    costdist_taken = 0;
    costdist_held = costdist_ask(COSTDIST_READ, 0, (long)costdist_input, sizeof costdist_input);
  }
  return costdist_held > 0 ? costdist_input[costdist_taken++] : 0;
}

static void costdist_flush(void) {
  costdist_ask(COSTDIST_WRITE, 1, (long)costdist_output, costdist_written);
  costdist_written = 0;
}

static void costdist_put(int byte) {
  if (costdist_written == sizeof costdist_output) costdist_flush();
  costdist_output[costdist_written++] = byte;
}

static void costdist_leave(void) { costdist_ask(COSTDIST_EXIT, 0, 0, 0); }
static void costdist_map(unsigned long address, unsigned long size) { costdist_ask(COSTDIST_MMAP, address, size, 3); }

COSTDIST_APART void costdist_enter(void) {
  costdist_main();
  costdist_leave();
}
