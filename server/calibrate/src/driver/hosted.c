/* For a program under an operating system. */

int getchar(void);
int putchar(int);
int fflush(void *);
void _Exit(int);

static int costdist_get(void) {
  int byte = getchar();
  return byte < 0 ? 0 : byte;
}

static void costdist_put(int byte) { putchar(byte); }
static void costdist_flush(void) { fflush(0); }
static void costdist_leave(void) { _Exit(0); }

static void costdist_map(unsigned long address, unsigned long size) {
#ifdef __linux__
  void *mmap(void *, unsigned long, int, int, int, long);
  /* Readable and writable; private, fixed and anonymous. */
  mmap((void *)address, size, 3, 0x32, -1, 0);
#endif
}

int main(void) {
#ifdef _WIN32
  int _setmode(int, int);
  _setmode(0, 0x8000);
#endif
  costdist_main();
  return 0;
}
