// Nothing here is annotated. Hover a function's name, or run `costdist survey examples/packet.c`.

extern volatile int busy;

void wait_ready(void) {
  while (busy) {}
}

int name_length(const char *s) {
  int n = 0;
  while (s[n]) n++;
  return n;
}

void sort(int *a, int n) {
  for (int i = 1; i < n; i++)
    for (int j = i; j > 0 && a[j - 1] > a[j]; j--) {
      int larger = a[j - 1];
      a[j - 1] = a[j];
      a[j] = larger;
    }
}
